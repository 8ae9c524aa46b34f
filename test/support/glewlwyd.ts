import { afterAll, beforeAll, describe } from '@jest/globals';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import initSqlJs from 'sql.js';
import { Browser } from './browser.js';
import { type Daemon, findProgram, startDaemon } from './daemon.js';
import { newKeyPair } from './key-pair.js';
import { reportMissing } from './missing-program.js';

const program = findProgram('glewlwyd');

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function call(browser: Browser, path: string, body: object, method = 'POST') {
  const { status, text } = await browser.send(`/api${path}`, { method, body });
  if (status !== 200) throw new Error(`Glewlwyd answered ${path} with ${status}: ${text}`);
}

/** Glewlwyd on loopback, with an SQLite database of its own. */
export class Glewlwyd {
  url = '';
  issuer = '';
  private folder = '';
  private daemon: Daemon | undefined;
  private readonly admin = new Browser(this);

  async start() {
    const prefix = dirname(dirname(program!));
    const port = await freePort();
    this.url = `http://127.0.0.1:${port}`;
    this.issuer = `${this.url}/api/oidc`;
    this.folder = mkdtempSync(join(tmpdir(), 'glewlwyd-'));

    const database = new (await initSqlJs()).Database();
    database.exec(readFileSync(join(prefix, 'share/dbconfig-common/data/glewlwyd/install/sqlite3'), 'utf8'));
    writeFileSync(join(this.folder, 'data.db'), database.export());
    const modules = join(prefix, 'lib/glewlwyd');
    const settings = {
      port,
      bind_address: '127.0.0.1',
      external_url: this.url,
      api_prefix: 'api',
      login_url: 'login.html',
      log_mode: 'console',
      cookie_secure: 0,
      admin_scope: 'g_admin',
      profile_scope: 'g_profile',
      user_module_path: join(modules, 'user'),
      client_module_path: join(modules, 'client'),
      user_auth_scheme_module_path: join(modules, 'scheme'),
      plugin_module_path: join(modules, 'plugin'),
    };
    const lines = Object.entries(settings).map(([name, value]) => `${name}=${JSON.stringify(value)}\n`);
    const file = join(this.folder, 'glewlwyd.conf');
    writeFileSync(file, `${lines.join('')}database={ type="sqlite3"; path="${join(this.folder, 'data.db')}"; };\n`);
    this.daemon = await startDaemon(program!, ['-c', file], { ports: [port] });

    // The first account of every new database, as Glewlwyd's manual gives it.
    await call(this.admin, '/auth/', { username: 'admin', password: 'password' });
    await this.addOpenIdPlugin();
  }

  private addOpenIdPlugin() {
    const { privateKey, publicKey } = newKeyPair();
    const parameters = {
      iss: this.issuer,
      'jwt-type': 'rsa',
      'jwt-key-size': '256',
      key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
      cert: publicKey.export({ type: 'spki', format: 'pem' }),
      'jwks-show': true,
      'access-token-duration': 3600,
      'refresh-token-duration': 86_400,
      'code-duration': 600,
      'refresh-token-rolling': true,
      'allow-non-oidc': false,
      'auth-type-code-enabled': true,
      'auth-type-refresh-enabled': true,
      'auth-type-token-enabled': false,
      'auth-type-id-token-enabled': true,
      'auth-type-none-enabled': false,
      'auth-type-password-enabled': false,
      'auth-type-client-enabled': false,
      'pkce-allowed': true,
      'pkce-required': true,
      'subject-type': 'public',
      'email-claim': 'mandatory',
      claims: [{ name: 'preferred_username', 'user-property': 'username', type: 'string', mandatory: true }],
    };
    return call(this.admin, '/mod/plugin/', { module: 'oidc', name: 'oidc', display_name: 'OIDC', parameters });
  }

  addClient(clientId: string, secret: string, redirectUri: string) {
    return call(this.admin, '/client/', {
      client_id: clientId,
      confidential: true,
      password: secret,
      redirect_uri: [redirectUri],
      authorization_type: ['code', 'refresh_token'],
      token_endpoint_auth_method: ['client_secret_post', 'client_secret_basic'],
      scope: [],
      enabled: true,
    });
  }

  /** Makes an account, and does in `browser` what Glewlwyd's pages do for its login and its consent to the client. */
  async signUp(browser: Browser, username: string, clientId: string) {
    const account = { username, password: `${username}-password` };
    await call(this.admin, '/user/', {
      ...account,
      email: `${username}@example.test`,
      scope: ['openid', 'g_profile'],
      enabled: true,
    });
    await call(browser, '/auth/', account);
    await call(browser, `/auth/grant/${clientId}`, { scope: 'openid' }, 'PUT');
  }

  async stop() {
    await this.daemon?.kill();
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  }
}

/** Declares a suite with a Glewlwyd of its own. Without the program, the suite is skipped, or fails if `CI` is `true`. */
export function describeWithGlewlwyd(title: string, suite: (glewlwyd: Glewlwyd) => void): void {
  describe(`${title} at Glewlwyd`, () => {
    if (program) {
      const glewlwyd = new Glewlwyd();
      beforeAll(() => glewlwyd.start());
      afterAll(() => glewlwyd.stop());
      return suite(glewlwyd);
    }
    reportMissing(title, "Glewlwyd is not installed. Install Debian's package glewlwyd.");
  });
}
