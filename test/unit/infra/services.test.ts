import { SubnetType, Vpc } from 'aws-cdk-lib/aws-ec2';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { describe, expect, it } from 'vitest';
import type { ClusterProps } from '../../../infra/props.js';
import { engineIn, newStack, permissions, resources } from './synth.js';

const ARN = 'arn:aws:cassandra:eu-west-1:111111111111:/keyspace';
const deployed = (stack: ReturnType<typeof newStack>) =>
  JSON.parse(resources(stack, 'AWS::Lambda::Function').Task.Environment.Variables.TOKENFAN_DEPLOYMENT).clusters;

describe('Amazon Keyspaces', () => {
  it('is reached without a NAT, with the role, and changed only where the stack says', () => {
    const stack = newStack();
    const subnetConfiguration = [{ name: 'closed', subnetType: SubnetType.PRIVATE_ISOLATED }];
    engineIn(stack, {
      vpc: new Vpc(stack, 'Vpc', { maxAzs: 1, subnetConfiguration }),
      clusters: {
        default: { keyspaces: { names: ['shop'] }, writable: true },
        far: { hosts: ['cassandra.us-east-1.amazonaws.com:9142'] },
      },
    });
    const far = ARN.replace('eu-west-1', 'us-east-1');
    expect(permissions(stack, 'WorkerRole').filter((line) => /^cassandra:|VpcEndpoints/.test(line))).toEqual([
      ...['Alter', 'Create', 'Drop', 'Modify', 'Select'].map((action) => `cassandra:${action} ${ARN}/shop/*`),
      `cassandra:Select ${ARN}/system*`,
      `cassandra:Select ${far}/*/*`,
      `cassandra:Select ${far}/system*`,
      'ec2:DescribeVpcEndpoints *',
    ]);
    expect(permissions(stack, 'ApiRole').join()).not.toContain('cassandra:');
    expect(deployed(stack)).toMatchObject({
      default: { hosts: ['cassandra.eu-west-1.<AWS::URLSuffix>'], awsRegion: 'eu-west-1' },
      far: { awsRegion: 'us-east-1' },
    });
    expect(resources(stack, 'AWS::EC2::VPCEndpoint').NetworkKeyspaces.ServiceName).toBe(
      'com.amazonaws.eu-west-1.cassandra',
    );
    expect(JSON.stringify(resources(stack, 'AWS::EC2::SecurityGroupIngress'))).toContain('"FromPort":9142');
  });

  it('gets no grant where a password logs in', () => {
    const stack = newStack();
    engineIn(stack, {
      clusters: { default: { keyspaces: {}, secret: Secret.fromSecretNameV2(stack, 'Login', 'login') } },
    });
    expect(permissions(stack, 'WorkerRole').join()).not.toContain('cassandra:');
    expect(deployed(stack).default.awsRegion).toBeUndefined();
  });
});

it("Astra's bundle is a secret that tasks may read", () => {
  const stack = newStack();
  engineIn(stack, { clusters: { default: { bundleSecret: Secret.fromSecretNameV2(stack, 'Bundle', 'bundle') } } });
  expect(deployed(stack).default).toMatchObject({ hosts: [], bundleSecretId: 'bundle' });
  expect(permissions(stack, 'WorkerRole').join('\n')).toMatch(/GetSecretValue \S+:secret:bundle-/);
});

it.each<[ClusterProps, RegExp]>([
  [{}, /has no hosts/],
  [{ keyspaces: { names: ['shop.users'] } }, /keyspaces.names/],
  [{ hosts: ['a'], service: 'dynamo' }, /Give auto, cassandra/],
])('refuses the cluster %j', (cluster, message) => {
  expect(() => engineIn(newStack(), { clusters: { default: cluster } })).toThrow(message);
});
