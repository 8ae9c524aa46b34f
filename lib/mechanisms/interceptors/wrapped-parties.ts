import { andThen, type Awaitable, firstResult, recover } from '../../base/awaitable.js';
import { quote } from '../../base/security-log.js';
import { isIssuer } from '../../base/urls.js';
import type { LoginOrigin } from '../../state/remember-me/token-keeper.js';
import type { OpenSession } from '../../state/sessions/browser-session.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import { builtInsPickedBy } from '../contract/mechanism-probe.js';
import type { MechanismTraits, Parties, SessionReview } from '../contract/mechanism-traits.js';
import type { MessageContext } from '../contract/message-context.js';
import { isApiParty, originOf, partyIn } from './remember-me/parties.js';

/** An `openIdAuthentication`. */
type Client = MechanismTraits & { readonly parties: Parties; readonly sessionReview: SessionReview };
/** A `bearerAuthentication`. */
type Api = MechanismTraits & { readonly parties: Parties };

/** What has been found out for one request. */
interface Findings {
  picked?: Awaitable<readonly MechanismTraits[]>;
  /** The client that the request's session or token belongs to. */
  owner?: Client | undefined;
  /** The party of the session or token that was admitted. */
  party?: string | undefined;
}

function isClient(traits: MechanismTraits): traits is Client {
  return traits.parties !== undefined && traits.sessionReview !== undefined;
}

function isApi(traits: MechanismTraits): traits is Api {
  return traits.parties !== undefined && traits.sessionReview === undefined;
}

function firstToAdmit<T extends Api>(
  members: readonly T[],
  call: MessageContext,
  origin: LoginOrigin,
): Awaitable<T | undefined> {
  return firstResult(members, (member) =>
    andThen(member.parties.admits(call, origin), (admits) => (admits ? member : undefined)),
  );
}

/**
 * A wrapper's `@AutoApplySession` and `@RememberMe` answer before it has picked a tenant's mechanism. So it is asked which
 * it would pick, and that one judges the session or the token.
 */
export class WrappedParties implements Parties {
  private readonly clients: readonly Client[];
  private readonly onlyClient: Client | undefined;
  private readonly hasSeveralApis: boolean;

  /** @param known What the boot has found. The wrapper may have more, in a closure. */
  constructor(
    private readonly wrapper: HttpAuthenticationMechanism,
    known: readonly MechanismTraits[],
  ) {
    this.clients = known.filter(isClient);
    this.onlyClient = this.clients.length === 1 ? this.clients[0] : undefined;
    this.hasSeveralApis = known.filter(isApi).length > 1;
  }

  /** The wrapper is not asked here: it may just have checked a password, or a code that works only once. */
  of(call: MessageContext): Awaitable<string | undefined> {
    const { owner = this.onlyClient, party } = this.findingsOf(call);
    const data = call.resumesSession ? call.exchange.session.current?.content.data : call.sessionStart?.data;
    return partyIn(data) ?? party ?? owner?.parties.of(call);
  }

  admits(call: MessageContext, origin: LoginOrigin): Awaitable<boolean> {
    const counts = isApiParty(origin.party) ? this.apiAdmits(call, origin) : this.clientAdmits(call, origin);
    return andThen(counts, (admitted) => {
      if (admitted) this.findingsOf(call).party = origin.party;
      return admitted;
    });
  }

  readonly review = (call: MessageContext, session: OpenSession): ReturnType<SessionReview> => {
    const party = partyIn(session.content.data);
    if (party === undefined && !session.caller?.remembered) return 'SUCCESS';
    if (isApiParty(party) && !this.hasSeveralApis) return 'SUCCESS';
    return recover(
      () =>
        andThen(this.admits(call, originOf(session)), (counts) => {
          if (!counts) return 'ENDED';
          const { owner } = this.findingsOf(call);
          return owner ? owner.sessionReview(call, session) : 'SUCCESS';
        }),
      (fault) => call.postponeFault(fault),
    );
  };

  /** Many wrappers pick a bearer mechanism only for a request that has a token, so picking none refuses nothing. */
  private apiAdmits(call: MessageContext, origin: LoginOrigin): Awaitable<boolean> {
    if (!this.hasSeveralApis) return true;
    return andThen(this.picked(call), (picked) => {
      const apis = picked.filter(isApi);
      return apis.length === 0 || andThen(firstToAdmit(apis, call, origin), (api) => api !== undefined);
    });
  }

  private clientAdmits(call: MessageContext, origin: LoginOrigin): Awaitable<boolean> {
    if (this.clients.length === 0) return true;
    return andThen(this.picked(call), (picked) => {
      // A wrapper around a single client may call it only to log in, and leave the rest to its decorators.
      const clients = picked.some(isClient) || this.clients.length > 1 ? picked.filter(isClient) : this.clients;
      if (clients.length > 0) {
        const found = firstToAdmit(clients, call, origin);
        return andThen(found, (owner) => (this.findingsOf(call).owner = owner) !== undefined);
      }
      const counts = origin.party === undefined && !isIssuer(origin.source);
      if (!counts) this.warnOfNoPick(call);
      return counts;
    });
  }

  private findingsOf(call: MessageContext): Findings {
    return call.exchange.note(this, (): Findings => ({}));
  }

  private picked(call: MessageContext): Awaitable<readonly MechanismTraits[]> {
    return (this.findingsOf(call).picked ??= builtInsPickedBy(this.wrapper, call));
  }

  private warnOfNoPick({ exchange, mechanism }: MessageContext): void {
    exchange.application.log.warnOnce(
      `no pick ${mechanism}`,
      `A login of the mechanism ${quote(mechanism)} did not count, since its validateRequest() passed the request to none of its openIdAuthentication mechanisms. Pick one for every request, or list them in mechanisms, each with a name.`,
    );
  }
}
