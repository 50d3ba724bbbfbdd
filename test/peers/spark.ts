import { findJava } from '../../lib/dev/java.js';
import { pythonTool, run } from './tools.js';

const SETTINGS = {
  'spark.master': 'local[1]',
  'spark.driver.host': '127.0.0.1',
  'spark.driver.bindAddress': '127.0.0.1',
  'spark.driver.extraJavaOptions': '-XX:TieredStopAtLevel=1',
  'spark.ui.enabled': 'false',
  // Spark asks which calendar is meant by a date before 1582 or a time before 1900, unless it wrote the file itself.
  'spark.sql.parquet.datetimeRebaseModeInRead': 'CORRECTED',
  'spark.sql.parquet.datetimeRebaseModeInWrite': 'CORRECTED',
  'spark.sql.parquet.int96RebaseModeInWrite': 'CORRECTED',
};

/** Runs a script that has a session named `spark`, on the loopback address. */
export async function pyspark(script: string, cwd: string): Promise<string> {
  const python = await pythonTool('python');
  await run(python, ['-m', 'pip', 'install', '--quiet', 'pyspark==3.5.6']);
  const env = { JAVA_HOME: (await findJava()).home, SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: python };
  const session = `import os
os.environ.pop('SPARK_HOME', None)
os.environ.update(${JSON.stringify(env)})
from pyspark.sql import SparkSession
spark = SparkSession.builder.config(map=${JSON.stringify(SETTINGS)}).getOrCreate()`;
  return run(python, ['-c', `${session}\n${script}\nspark.stop()`], cwd);
}
