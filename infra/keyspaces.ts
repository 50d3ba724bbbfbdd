import { ArnFormat, Stack } from 'aws-cdk-lib';
import type { IGrantable } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';
import { allow } from './grants.js';
import type { KeyspacesProps } from './props.js';

const WRITING = ['cassandra:Modify', 'cassandra:Create', 'cassandra:Alter', 'cassandra:Drop'];

/** What the planner and the tasks need to use Amazon Keyspaces with their role. */
export function grantKeyspaces(
  engine: Construct & IGrantable,
  { region, names = ['*'] }: KeyspacesProps,
  { writable, inVpc }: { readonly writable: boolean; readonly inVpc: boolean },
): void {
  const arnOf = (path: string): string =>
    Stack.of(engine).formatArn({
      service: 'cassandra',
      region,
      resource: `/keyspace/${path}`,
      arnFormat: ArnFormat.NO_RESOURCE_NAME,
    });
  // A keyspace's own ARN ends in a slash, so this is the keyspace and its tables.
  const keyspaces = names.map((name) => arnOf(`${name}/*`));
  allow(engine, ['cassandra:Select'], [arnOf('system*'), ...keyspaces]);
  if (writable) allow(engine, WRITING, keyspaces);
  // Behind a VPC endpoint, the service fills system.peers with the caller's own permissions.
  if (inVpc) allow(engine, ['ec2:DescribeNetworkInterfaces', 'ec2:DescribeVpcEndpoints'], ['*']);
}
