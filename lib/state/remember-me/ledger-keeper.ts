import { toGroupList, isCapped, cap } from '../../base/groups.js';
import { IdentityStoreError } from '../../base/security-error.js';
import type { SecurityLog } from '../../base/security-log.js';
import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import { APPLICATION_SOURCE, type Caller } from '../../identity-stores/caller/caller.js';
import type { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import { RememberMeCredential } from '../../identity-stores/credentials/remember-me-credential.js';
import { askStore, checkedResult } from '../../identity-stores/install-store.js';
import type { Who } from '../sessions/record-keys.js';
import type { RememberMeIdentityStore } from './remember-me-identity-store.js';
import { AGAIN, untilSettled } from './token-writes.js';
import type { Redeemer, Redemption, TokenKeeper } from './token-keeper.js';
import type { Login, TokenLedger } from './token-ledger.js';

const LABEL = 'The remember-me store';
const REFUSED: Redemption = { outcome: 'refused' };

function loginOf(result: CredentialValidationResult, redeemer: Redeemer, known: Login | undefined): Login {
  return {
    name: (result.callerPrincipal as Principal).name,
    source: result.identityStoreId ?? known?.source ?? APPLICATION_SOURCE,
    mechanism: redeemer.mechanism,
    party: known?.party,
    uniqueId: result.callerUniqueId ?? known?.uniqueId,
    scopes: known?.scopes ?? [],
    // A login of unknown age must not pass for a recent one.
    authenticatedAt: known?.authenticatedAt ?? Date.now() - redeemer.maxAgeSeconds * 1000,
    reload: known?.reload,
    capped: known?.capped,
  };
}

/** The tokens of an application's own store, which is called as §2.4.6 says. The ledger can only refuse more. */
export class LedgerKeeper implements TokenKeeper {
  readonly filesLate = true;

  constructor(
    private readonly store: RememberMeIdentityStore,
    private readonly ledger: TokenLedger,
    private readonly log: SecurityLog,
  ) {}

  async issue(caller: Caller, _maxAgeSeconds: number, party?: string): Promise<{ token: string; series: string }> {
    const token = await askStore(LABEL, async () => {
      const answer: unknown = await this.store.generateLoginToken(caller.principal, caller.groups, caller);
      if (typeof answer === 'string' && answer !== '') return answer;
      throw new TypeError('generateLoginToken() must return a string that is not empty');
    });
    const { name, source, mechanism, uniqueId, scopes, authenticatedAt } = caller;
    const capped = isCapped(caller.groups) || undefined;
    const login = { name, source, mechanism, party, uniqueId, scopes: [...scopes], authenticatedAt, capped };
    const series = this.ledger.keyOf(token);
    return untilSettled(async () => {
      // A store may give a caller the same token at each login.
      const earlier = await this.ledger.read(series);
      const holder = earlier?.entry.state === 'live' ? earlier.entry.login.party : undefined;
      if (holder !== undefined && party !== undefined && holder !== party) {
        throw new IdentityStoreError(
          `${LABEL} gave a token that another tenant's caller holds. Make each token random`,
        );
      }
      // It may then go on giving the groups of the first login, too.
      const reload = earlier?.entry.state === 'live' ? earlier.entry.login.reload : undefined;
      return (await this.ledger.enter(token, { ...login, reload }, earlier?.revision)) ? { token, series } : AGAIN;
    });
  }

  redeem(token: string, redeemer: Redeemer): Promise<Redemption> {
    const series = this.ledger.keyOf(token);
    let result: CredentialValidationResult | undefined;
    return untilSettled<Redemption>(async () => {
      const { entry, revision } = (await this.ledger.read(series)) ?? {};
      if (entry && entry.state !== 'live') {
        if (entry.state === 'revoked') await this.tryToWithdraw(token);
        return REFUSED;
      }
      const known = entry?.login;
      if (known && known.mechanism !== redeemer.mechanism) return { outcome: 'foreign' };
      if (!result) {
        const credential = new RememberMeCredential(token);
        result = await askStore(LABEL, async () => checkedResult(await this.store.validate(credential)));
        // The token may have been revoked while the store was asked.
        return result.status === 'VALID' ? AGAIN : REFUSED;
      }
      const login = loginOf(result, redeemer, known);
      const { name, scopes, party, reload, capped, ...rest } = login;
      if (!(await redeemer.accepts({ source: known?.source ?? login.source, party }))) return { outcome: 'foreign' };
      const wasFiled = name !== known?.name;
      if (wasFiled && !(await this.ledger.enter(token, login, revision))) return AGAIN;
      const principal = result.callerPrincipal as Principal;
      const groups = capped ? cap(result.callerGroups) : result.callerGroups;
      const facts = { ...rest, principal, groups, scopes: toGroupList(scopes), remembered: true };
      return { outcome: 'accepted', facts, series, wasFiled, isChanged: reload !== undefined };
    });
  }

  async remove(token: string): Promise<void> {
    const entry = await this.ledger.revoke(this.ledger.keyOf(token));
    if (entry?.state !== 'removed') await this.withdraw(token);
  }

  async isLive(series: string): Promise<boolean> {
    return (await this.ledger.read(series))?.entry.state === 'live';
  }

  async endSeries(series: string): Promise<void> {
    const entry = await this.ledger.revoke(series);
    const token = entry && this.ledger.tokenOf(entry);
    if (token !== undefined) await this.tryToWithdraw(token);
  }

  async endAllOf(who: Who, spared: readonly string[] = []): Promise<void> {
    const all = await this.ledger.keysOf(who);
    await Promise.all(all.filter((series) => !spared.includes(series)).map((series) => this.endSeries(series)));
  }

  async flagAllOf(who: Who): Promise<number> {
    const all = await this.ledger.keysOf(who);
    await Promise.all(all.map((series) => this.ledger.flag(series)));
    return all.length;
  }

  private async withdraw(token: string): Promise<void> {
    await askStore(LABEL, () => this.store.removeLoginToken(token));
    await this.ledger.markRemoved(this.ledger.keyOf(token));
  }

  /** For a token that the ledger already refuses. If this fails, it is tried again when the token is next presented. */
  private tryToWithdraw(token: string): Promise<void> {
    return this.withdraw(token).catch((error: unknown) => this.log.fault(error));
  }
}
