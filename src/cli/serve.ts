import { InvalidArgumentError, type Command } from 'commander';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError, messageOf } from '../base/errors';
import { siteServer } from './site-server';
import { print } from './terminal';

const HOST = '127.0.0.1';
const DEFAULT_PORT = 8416;
const PORTS_TO_TRY = 50;

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('A port is from 0 to 65535.');
  return Number(text);
}

/** Listens on loopback: on the port that was asked for, or else on the first free one from the default. */
export async function listen(server: Server, asked: number | undefined): Promise<number> {
  for (let port = asked ?? DEFAULT_PORT; ; port++) {
    try {
      await once(server.listen(port, HOST), 'listening');
      return (server.address() as AddressInfo).port;
    } catch (error) {
      const taken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
      if (taken && asked === undefined && port < DEFAULT_PORT + PORTS_TO_TRY) continue;
      throw new InputError(`port ${port}: ${taken ? 'already in use; choose another with --port' : messageOf(error)}`);
    }
  }
}

async function serve(port: number | undefined): Promise<void> {
  const site = join(fileURLToPath(import.meta.url), '..', '..', 'site');
  if (!existsSync(join(site, 'index.html'))) throw new InputError(`${site}: the page is not built; run npm run build`);
  print([`Tightbit is at http://${HOST}:${await listen(siteServer(site), port)}/ (Ctrl+C stops it)`]);
}

export function addServe(program: Command): void {
  program
    .option(
      '--port <number>',
      `with no command, serve the studio here (default: ${DEFAULT_PORT}, or the next)`,
      parsePort,
    )
    .helpCommand(true)
    .allowExcessArguments()
    .action(async ({ port }: { port?: number }) => {
      const commands = program.commands.map((command) => command.name()).join(', ');
      if (program.args.length > 0)
        throw new InputError(`unknown command '${program.args[0]}'; choose from ${commands}`);
      await serve(port);
    });
}
