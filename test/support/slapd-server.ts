import { Attribute, Change, Client } from 'ldapts';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Certificates, issueCertificates } from './certificates.js';
import { type Daemon, findProgram, startDaemon } from './daemon.js';

type Attributes = Record<string, string | string[]>;

export interface SlapdOptions {
  /** Default `dc=example,dc=test`. Its first part must be a `dc`. */
  suffix?: string;
  /** The most entries that a search returns unless it is paged. Default 10. */
  sizeLimit?: number;
  /** `access to` lines that come before the standard ones, which let anyone read all but passwords. */
  access?: string[];
  /** Global lines of slapd.conf, such as `attributetype`. */
  schema?: string[];
  /** Turns on the ppolicy overlay. An entry names its policy in `pwdPolicySubentry`. */
  passwordPolicy?: boolean;
}

/** Where slapd is installed, if it is. */
export const slapdProgram = findProgram('slapd');

/** A value as it is written in a DN (RFC 4514 §2.4). */
const rdnValue = (value: string): string =>
  value.replace(/[\\,+"<>;=\0]|^[ #]| $/g, (special) => `\\${Buffer.from(special).toString('hex')}`);

async function twoFreePorts(): Promise<number[]> {
  const servers = [createServer(), createServer()];
  for (const server of servers) await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  for (const server of servers) await new Promise((resolve) => server.close(resolve));
  return ports;
}

/** A real OpenLDAP on loopback. Like Active Directory, it takes a DN with an empty password for an anonymous bind. */
export class Slapd {
  readonly suffix: string;
  /** The DN of `ou=people`. */
  readonly people: string;
  /** The DN of `ou=groups`. */
  readonly groups: string;
  /** An ordinary account, subject to the size limit. Spread it into a store's options. */
  readonly service: { bindDn: string; bindDnPassword: string };
  /** The root DN, which may write. */
  readonly admin: { bindDn: string; bindDnPassword: string };
  /** `ldap://`, with StartTLS on offer. Like the ports and `ca`, it is set by `start()`. */
  url = '';
  ldapsUrl = '';
  port = 0;
  ldapsPort = 0;
  /** The authority, as PEM, behind the server's certificate, which names 127.0.0.1 alone. */
  ca = '';

  private folder = '';
  private output = '';
  private nextGid = 5000;
  private daemon: Daemon | undefined;

  constructor(private readonly options: SlapdOptions = {}) {
    this.suffix = options.suffix ?? 'dc=example,dc=test';
    this.people = `ou=people,${this.suffix}`;
    this.groups = `ou=groups,${this.suffix}`;
    this.service = { bindDn: `cn=service,${this.suffix}`, bindDnPassword: 'service-secret' };
    this.admin = { bindDn: `cn=admin,${this.suffix}`, bindDnPassword: 'admin-secret' };
  }

  async start(): Promise<this> {
    this.folder = await mkdtemp(join(tmpdir(), 'slapd-'));
    await mkdir(join(this.folder, 'data'));
    const certificates = await issueCertificates(this.folder);
    await writeFile(join(this.folder, 'slapd.conf'), this.configuration(certificates));
    this.ca = certificates.ca;
    [this.port, this.ldapsPort] = (await twoFreePorts()) as [number, number];
    this.url = `ldap://127.0.0.1:${this.port}`;
    this.ldapsUrl = `ldaps://127.0.0.1:${this.ldapsPort}`;
    await this.restart();
    await this.add(this.suffix, { objectClass: 'domain' });
    await this.addUnit('people');
    await this.addUnit('groups');
    await this.add(this.service.bindDn, {
      objectClass: 'person',
      sn: 'service',
      userPassword: this.service.bindDnPassword,
    });
    return this;
  }

  /** Ends the server as a crash would. Its entries stay. */
  async kill(): Promise<void> {
    await this.daemon?.kill();
  }

  /** Starts the server again on the same ports, killing it first if it runs. */
  async restart(): Promise<void> {
    await this.kill();
    const args = ['-f', join(this.folder, 'slapd.conf'), '-h', `${this.url} ${this.ldapsUrl}`, '-d', 'stats'];
    this.daemon = await startDaemon(slapdProgram ?? 'slapd', args, { ports: [this.port, this.ldapsPort] }, (text) => {
      this.output += text;
    });
  }

  /** Ends the server and removes its files. */
  async stop(): Promise<void> {
    await this.kill();
    if (this.folder) await rm(this.folder, { recursive: true, force: true });
  }

  /** Every connection, bind and search so far, across restarts. It may lag behind the server's answers. */
  log(): string {
    return this.output;
  }

  /** Runs `work` on a connection of its own, bound as the root DN. */
  async asAdmin<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const client = new Client({ url: this.url });
    try {
      await client.bind(this.admin.bindDn, this.admin.bindDnPassword);
      return await work(client);
    } finally {
      await client.unbind();
    }
  }

  /** Adds an entry and gives its DN, as the other `add` methods do. The server fills in the naming attribute. */
  async add(dn: string, attributes: Attributes): Promise<string> {
    await this.asAdmin((client) => client.add(dn, attributes));
    return dn;
  }

  addUnit(name: string, base = this.suffix): Promise<string> {
    return this.add(`ou=${rdnValue(name)},${base}`, { objectClass: 'organizationalUnit', ou: name });
  }

  /** An `inetOrgPerson` named by `uid`. */
  addPerson(
    uid: string,
    password: string,
    { base = this.people, attributes = {} as Attributes } = {},
  ): Promise<string> {
    const person = { objectClass: 'inetOrgPerson', uid, cn: uid, sn: uid, userPassword: password, ...attributes };
    return this.add(`uid=${rdnValue(uid)},${base}`, person);
  }

  /** A `groupOfNames` of at least one DN. Members that exist by now get `memberOf`. */
  addGroup(cn: string, member: string[], { base = this.groups, attributes = {} as Attributes } = {}): Promise<string> {
    return this.add(`cn=${rdnValue(cn)},${base}`, { objectClass: 'groupOfNames', cn, member, ...attributes });
  }

  /** A `posixGroup` of login names. */
  addPosixGroup(cn: string, memberUid: string[], { base = this.groups } = {}): Promise<string> {
    const gidNumber = String(this.nextGid++);
    return this.add(`cn=${rdnValue(cn)},${base}`, { objectClass: 'posixGroup', cn, gidNumber, memberUid });
  }

  modify(dn: string, operation: 'add' | 'delete' | 'replace', type: string, values: string[]): Promise<void> {
    const change = new Change({ operation, modification: new Attribute({ type, values }) });
    return this.asAdmin((client) => client.modify(dn, change));
  }

  remove(dn: string): Promise<void> {
    return this.asAdmin((client) => client.del(dn));
  }

  private configuration({ certificateFile, keyFile }: Certificates): string {
    const { sizeLimit = 10, access = [], schema = [], passwordPolicy } = this.options;
    return [
      ...['core', 'cosine', 'inetorgperson', 'nis'].map((name) => `include /etc/ldap/schema/${name}.schema`),
      'modulepath /usr/lib/ldap',
      'moduleload back_mdb',
      'moduleload memberof',
      ...(passwordPolicy ? ['moduleload ppolicy'] : []),
      ...schema,
      `TLSCertificateFile "${certificateFile}"`,
      `TLSCertificateKeyFile "${keyFile}"`,
      'allow bind_anon_dn',
      `sizelimit size.soft=${sizeLimit} size.hard=${sizeLimit} size.prtotal=unlimited`,
      'database mdb',
      `directory "${join(this.folder, 'data')}"`,
      'maxsize 268435456',
      'dbnosync',
      `suffix "${this.suffix}"`,
      `rootdn "${this.admin.bindDn}"`,
      `rootpw ${this.admin.bindDnPassword}`,
      'index objectClass,uid,cn,member,memberUid eq',
      ...access,
      'access to attrs=userPassword by anonymous auth by * none',
      'access to * by * read',
      'overlay memberof',
      ...(passwordPolicy ? ['overlay ppolicy', 'ppolicy_use_lockout'] : []),
      '',
    ].join('\n');
  }
}
