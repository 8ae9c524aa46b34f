import { afterAll, beforeAll, describe } from '@jest/globals';
import { Client } from 'ldapts';
import { execFile } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { issueCertificates } from './certificates.js';
import { type Daemon, findProgram, startDaemon } from './daemon.js';
import { reportMissing } from './missing-program.js';

const ADMIN_PASSWORD = 'Admin-Secret-1';
const program = findProgram('samba');

/** Samba as a domain controller that serves LDAP alone. Its ports are fixed, so each has its own loopback address. */
class Samba {
  private readonly address = `127.89.${randomInt(256)}.${randomInt(1, 255)}`;
  readonly domain = 'corp.example.test';
  /** Unlike the domain's first label, as it often is. */
  readonly netbiosName = 'EXAMPLE';
  readonly suffix = 'DC=corp,DC=example,DC=test';
  /** `ldap://`, where a simple bind needs StartTLS. */
  readonly url = `ldap://${this.address}`;
  readonly ldapsUrl = `ldaps://${this.address}`;
  /** The authority, as PEM, behind the server's certificate. Set by `start()`. */
  ca = '';

  private folder = '';
  private daemon: Daemon | undefined;

  async start(): Promise<void> {
    const folder = (this.folder = await mkdtemp(join(tmpdir(), 'samba-')));
    const { ca, caFile, certificateFile, keyFile } = await issueCertificates(folder, this.address);
    this.ca = ca;
    const confinement = { 'server services': 'ldap', interfaces: `${this.address}/8`, 'bind interfaces only': 'Yes' };
    const settings = {
      ...confinement,
      'disable netbios': 'yes',
      'tls cafile': caFile,
      'tls certfile': certificateFile,
      'tls keyfile': keyFile,
      'pid directory': folder,
      'log file': join(folder, 'log'),
      'ncalrpc dir': join(folder, 'ncalrpc'),
      'winbindd socket directory': join(folder, 'winbindd'),
      // A container's file system may not take the extended attributes of sysvol.
      'vfs objects': 'dfs_samba4 acl_xattr xattr_tdb',
      'xattr_tdb:file': join(folder, 'xattr.tdb'),
    };
    await mkdir(join(folder, 'etc'));
    await writeFile(this.configurationFile, '');
    await this.run([
      ...'domain provision --server-role=dc --dns-backend=NONE --host-name=dc --host-ip=127.0.0.1'.split(' '),
      `--targetdir=${folder}`,
      `--realm=${this.domain}`,
      `--domain=${this.netbiosName}`,
      `--adminpass=${ADMIN_PASSWORD}`,
      ...Object.entries(settings).map(([name, value]) => `--option=${name}=${value}`),
    ]);
    const written = await readFile(this.configurationFile, 'utf8');
    for (const [name, value] of Object.entries(confinement)) {
      if (!written.includes(`\t${name} = ${value}\n`)) throw new Error(`smb.conf lacks "${name} = ${value}"`);
    }
    const args = ['-s', this.configurationFile, '--interactive', '--model=single', '--maximum-runtime=900'];
    this.daemon = await startDaemon(program ?? 'samba', args, { address: this.address, ports: [389, 636] });
  }

  async stop(): Promise<void> {
    await this.daemon?.kill();
    if (this.folder) await rm(this.folder, { recursive: true, force: true });
  }

  /** Runs samba-tool on the domain's database, and gives its output. */
  tool(...args: string[]): Promise<string> {
    return this.run([...args, '-H', join(this.folder, 'private', 'sam.ldb')]);
  }

  /** Runs `work` on a connection of its own, bound as the domain's administrator. */
  async asAdmin<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const client = new Client({ url: this.ldapsUrl, tlsOptions: { ca: this.ca } });
    try {
      await client.bind(`Administrator@${this.domain}`, ADMIN_PASSWORD);
      return await work(client);
    } finally {
      await client.unbind();
    }
  }

  private get configurationFile(): string {
    return join(this.folder, 'etc', 'smb.conf');
  }

  private async run(args: string[]): Promise<string> {
    return (await promisify(execFile)('samba-tool', [...args, '-s', this.configurationFile])).stdout;
  }
}

function findObstacle(): string | undefined {
  if (!program || !existsSync('/usr/share/samba/setup/ad-schema')) {
    return "Samba is not installed. Install Debian's samba, samba-ad-provision, samba-dsdb-modules and samba-vfs-modules.";
  }
  return process.getuid?.() === 0 ? undefined : 'Samba runs as a domain controller only for root.';
}

/** Declares a suite with a domain of its own. Without Samba or root, it is skipped, or fails if `CI` is `true`. */
export function describeWithSamba(title: string, suite: (samba: Samba) => void): void {
  describe(`${title} on Samba`, () => {
    const reason = findObstacle();
    if (reason === undefined) {
      const samba = new Samba();
      beforeAll(() => samba.start(), 240_000);
      suite(samba);
      return afterAll(() => samba.stop());
    }
    reportMissing(title, reason);
  });
}
