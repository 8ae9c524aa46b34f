import { expect, it } from '@jest/globals';
import { CredentialValidationResult, type SessionRecord } from 'nestjs-jakarta-security';
import { OwnStore, start } from '../remember-me/setup.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const series = fixture('remember-me-series-v1.json');
const ledger = fixture('remember-me-ledger-v1.json');
const linked: { cookie: string; token: string; records: [SessionRecord] } = fixture('session-series-v1.json');

describeEachStore('what version 1 stored for remember-me', ({ platform, restore, rememberMe }) => {
  async function withSeries(record: SessionRecord) {
    await restore(record);
    return start(platform, rememberMe());
  }

  async function withLedger(record: SessionRecord) {
    const own = new OwnStore();
    own.tokens.set(ledger.token, CredentialValidationResult.valid({ caller: 'reza' }));
    return { own, app: await start(platform, own, { session: await restore(record), secrets: [ledger.secret] }) };
  }

  it.each(['current', 'previous'])('reads a series by its %s token, and finds it by caller', async (age) => {
    const app = await withSeries(series.record);
    const { json, token } = await app.redeem(series.tokens[age]);
    expect(json).toMatchObject({ name: 'reza', groups: ['foo', 'bar'], source: 'memory', remembered: true });
    await app.registry.revokeAll(json);
    expect((await app.redeem(token)).status).toBe(401);
  });

  it.each([
    ['keeps the series of a session that lives', false, 200],
    ['ends the series of a session that logs out', true, 401],
  ])('%s', async (_title, logsOut, status) => {
    const app = await start(platform, rememberMe(), { sessions: true, session: await restore(...linked.records) });
    expect((await app.visit({ sid: linked.cookie })).json.name).toBe('reza');
    if (logsOut) await app.logout({ sid: linked.cookie });
    expect((await app.redeem(linked.token)).status).toBe(status);
  });

  it.each([
    ['live', 200, 'memory', ['validate']],
    ['revoked', 401, undefined, ['removeLoginToken']],
    ['removed', 401, undefined, []],
  ])('answers a %s ledger entry with %i', async (state, status, source, calls) => {
    const { app, own } = await withLedger(ledger[state]);
    const reply = await app.redeem(ledger.token);
    expect([reply.status, reply.json.source, own.calls]).toEqual([status, source, calls]);
  });

  it('finds a live ledger entry by caller, and opens its sealed token', async () => {
    const { app, own } = await withLedger(ledger.live);
    await app.registry.revokeAll({ name: 'reza', source: 'memory' });
    expect(own.tokens.size).toBe(0);
  });

  it.each([
    ['of an unknown version', (text: string) => text.replace('"version":1', '"version":2')],
    ['that is damaged', (text: string) => text.slice(1)],
  ])('refuses a record %s', async (_title, spoil) => {
    const spoilt = (record: SessionRecord) => ({ ...record, payload: spoil(record.payload) });
    expect((await (await withSeries(spoilt(series.record))).redeem(series.tokens.current)).status).toBe(401);
    expect((await (await withLedger(spoilt(ledger.live))).app.redeem(ledger.token)).status).toBe(401);
  });
});
