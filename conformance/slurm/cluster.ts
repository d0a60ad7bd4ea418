// A Slurm cluster of two nodes on this host, with its own folder, key and ports.
import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { hostname, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';

export const NODES = ['node1', 'node2'];
const PATIENCE_MS = 300_000;

/** Runs a program with the cluster as its default one, and gives its output. */
export type Client = (program: string, ...args: string[]) => Promise<string>;

export async function until(what: string, holds: () => boolean | Promise<boolean>, everyMs = 250): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await holds())) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await setTimeout(everyMs);
  }
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

function configuration(folder: string, [controller, ...ports]: number[]): string {
  const [host] = hostname().split('.');
  const { username } = userInfo();
  return [
    'ClusterName=tightbit',
    `SlurmctldHost=${host}`,
    // Listen only on the address of the host’s name, which Debian puts on loopback.
    'CommunicationParameters=NoInAddrAny,NoCtldInAddrAny',
    `SlurmctldPort=${controller}`,
    `SlurmUser=${username}`,
    `SlurmdUser=${username}`,
    // A requeued job waits for its credential to expire.
    `AuthInfo=socket=${folder}/munge.socket,cred_expire=5`,
    `StateSaveLocation=${folder}/state`,
    `SlurmdSpoolDir=${folder}/%n`,
    `SlurmctldPidFile=${folder}/controller.pid`,
    `SlurmdPidFile=${folder}/%n.pid`,
    // No control groups, which a container may not offer.
    'ProctrackType=proctrack/linuxproc',
    'TaskPlugin=task/none',
    'MpiDefault=none',
    'MailProg=/bin/true',
    'SlurmdParameters=config_overrides',
    'SchedulerParameters=sched_interval=1,batch_sched_delay=0',
    ...NODES.map((node, at) => `NodeName=${node} NodeHostname=${host} NodeAddr=${host} Port=${ports[at]} CPUs=1`),
    'PartitionName=all Nodes=ALL Default=YES State=UP\n',
  ].join('\n');
}

/** Keeps the cluster up for as long as `work` runs. Its clients start in `cwd`, which is also first on their PATH. */
export async function withCluster<T>(cwd: string, work: (client: Client) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'tightbit-slurm-'));
  const at = (name: string): string => join(folder, name);
  const env = { ...process.env, SLURM_CONF: at('slurm.conf'), PATH: `${cwd}:${process.env.PATH}:/usr/sbin` };
  const client: Client = async (program, ...args) =>
    (await promisify(execFile)(program, args, { cwd, env })).stdout.trim();
  await client('which', 'munged', 'slurmctld', 'slurmd', 'sbatch').catch(() => {
    rmSync(folder, { recursive: true });
    throw new Error('Slurm is not installed: apt-get install slurm-wlm');
  });

  const daemons: { child: ChildProcess; closed: Promise<unknown> }[] = [];
  let log = '';
  const start = (program: string, ...args: string[]): void => {
    const child = spawn(program, args, { cwd: folder, env, stdio: ['ignore', 'ignore', 'pipe'] });
    child.stderr.on('data', (text) => (log += String(text)));
    daemons.push({ child, closed: once(child, 'exit') });
  };
  const whileUp = (holds: () => boolean | Promise<boolean>) => (): boolean | Promise<boolean> => {
    if (daemons.some(({ child }) => child.exitCode !== null)) throw new Error(`a daemon stopped:\n${log}`);
    return holds();
  };
  try {
    // munged insists on a socket that everyone can reach.
    chmodSync(folder, 0o755);
    for (const name of ['state', ...NODES]) mkdirSync(at(name));
    writeFileSync(at('munge.key-file'), randomBytes(128), { mode: 0o600 });
    writeFileSync(env.SLURM_CONF, configuration(folder, await freePorts(1 + NODES.length)));
    const files = ['socket', 'key-file', 'pid-file', 'seed-file'].map((name) => `--${name}=${at(`munge.${name}`)}`);
    start('munged', '--foreground', ...files);
    await until(
      'munged',
      whileUp(() => existsSync(at('munge.socket'))),
    );
    start('slurmctld', '-D');
    for (const node of NODES) start('slurmd', '-D', '-N', node);
    const idle = (): Promise<string> => client('sinfo', '--noheader', '--states=idle', '--responding', '--format=%D');
    await until(
      'the nodes',
      whileUp(async () => Number(await idle().catch(() => 0)) === NODES.length),
    );
    try {
      return await work(client);
    } finally {
      await client('scancel', '--partition=all');
      await until('the jobs to end', async () => (await client('squeue', '--noheader')) === '');
    }
  } finally {
    for (const { child, closed } of daemons.toReversed()) {
      child.kill();
      await closed;
    }
    rmSync(folder, { recursive: true, force: true });
  }
}
