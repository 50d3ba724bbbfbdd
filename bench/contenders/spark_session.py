"""A Spark session that runs one job for each line of its input, and answers each with a line of JSON."""

import json
import sys
from typing import Any

from pyspark.sql import SparkSession


def run(spark: SparkSession, statements: list[str], conf: dict[str, str]) -> list[list[Any]]:
    """Gives the rows of the last statement."""
    for key, value in conf.items():
        spark.conf.set(key, value)
    try:
        results = [spark.sql(statement).collect() for statement in statements]
        return [list(row) for row in results[-1]]
    finally:
        for key in conf:
            spark.conf.unset(key)


def main() -> None:
    spark = SparkSession.builder.config(map=json.loads(sys.argv[1])).getOrCreate()
    for line in sys.stdin:
        job = json.loads(line)
        answer: dict[str, Any]
        try:
            answer = {"rows": run(spark, job["statements"], job.get("conf", {}))}
        except Exception as error:
            answer = {"error": str(error)[:4000]}
        print(json.dumps(answer, default=str), flush=True)
    spark.stop()


main()
