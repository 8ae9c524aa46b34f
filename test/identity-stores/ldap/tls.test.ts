import { describe, expect, it } from '@jest/globals';
import { rootCertificates } from 'node:tls';
import type { Reaction } from '../../support/recording-proxy.js';
import { describeWithSlapd } from '../../support/slapd.js';
import { answer, GROUPS, HIDDEN_GROUPS, PASSWORD, until, withStaff } from './staff-directory.js';

const START_TLS = '1.3.6.1.4.1.1466.20037';
const EXTENDED_RESPONSE = 0x78;

describeWithSlapd(
  'TLS with a directory',
  (slapd) => {
    const { start, startProxy } = withStaff(slapd);

    describe.each(['LDAPS', 'StartTLS'])('over %s', (kind) => {
      const secure = (tlsOptions?: object) =>
        kind === 'LDAPS' ? { url: slapd.ldapsUrl, tlsOptions } : { url: slapd.url, startTls: true, tlsOptions };

      it("logs in with the server's authority", async () => {
        const app = await start(secure({ ca: slapd.ca }));
        expect(await app.login()).toEqual(GROUPS);
        expect(await app.login('wrong')).toBe('INVALID');
      });

      it.each([
        ['no authority', () => undefined],
        ['another authority', () => ({ ca: rootCertificates[0] })],
        ['another name', () => ({ ca: slapd.ca, servername: 'other.test' })],
      ])('refuses the certificate with %s', async (_, tlsOptions) => {
        const app = await start(secure(tlsOptions()));
        await expect(app.login()).rejects.toThrow(/TLS with the directory .* failed/);
      });

      it('warns when verification is off', async () => {
        const app = await start(secure({ rejectUnauthorized: false }));
        expect(await app.login()).toEqual(GROUPS);
        expect(app.logs.join()).toContain('certificate is not verified');
      });
    });

    it.each([
      [{ url: 'ldap://directory.invalid' }, true],
      [{ url: 'ldap://directory.invalid', startTls: true }, false],
      [{ url: 'ldaps://directory.invalid' }, false],
      [{ url: 'ldap://127.0.0.1 ldap://[::1] ldap://localhost' }, false],
    ])('boots without connecting with %j, and warns of passwords in the clear: %s', async (options, warns) => {
      expect((await start(options)).logs.join().includes('in the clear')).toBe(warns);
    });

    it.each([true, false])('after dropped connections, hides every password if startTls: %s', async (startTls) => {
      const proxy = await startProxy();
      const app = await start({ url: proxy.url, startTls, tlsOptions: { ca: slapd.ca } });
      for (let round = 0; round < 4; round++) {
        expect(await app.login()).toEqual(GROUPS);
        proxy.dropAll();
      }
      expect(proxy.accepted).toBe(8);
      expect(proxy.count(PASSWORD)).toBe(startTls ? 0 : 4);
      expect(proxy.count(slapd.service.bindDnPassword)).toBe(startTls ? 0 : 4);
    });

    it.each<[string, (chunk: Buffer) => Reaction, RegExp]>([
      ['refused', (chunk) => answer(chunk, EXTENDED_RESPONSE, 2), /refused StartTLS/],
      ['unanswered', () => 'swallow', /timed out/],
      ['stalled in its handshake', (chunk) => (chunk.includes(START_TLS) ? 'forward' : 'swallow'), /timed out/],
    ])('sends no password when StartTLS is %s', async (_, react, message) => {
      const proxy = await startProxy();
      proxy.react = react;
      const app = await start({ url: proxy.url, startTls: true, tlsOptions: { ca: slapd.ca }, connectTimeoutMs: 500 });
      await expect(app.login()).rejects.toThrow(message);
      expect(proxy.count(slapd.service.bindDnPassword)).toBe(0);
      await until(() => proxy.open() === 0);
    });
  },
  HIDDEN_GROUPS,
);
