import type { JsonObject } from '../../base/json.js';
import type { ComponentHost } from '../../base/options/component.js';
import { AuthenticationException } from '../../base/security-error.js';
import { OpenIdConstant } from '../../context/openid/openid-constant.js';
import type { OpenIdLogin } from '../../context/openid/openid-login.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import { TokenRefusal } from '../provider/provider.js';
import { constantClient } from './client-parties.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClients } from './provider-clients.js';
import { amendTokens, openTokens, type StoredTokens, storedTokensOf, type Tokens } from './stored-tokens.js';

/** By application and client. A wrapper is asked through the first of its mechanisms, whichever made the session. */
const siblings = new WeakMap<ComponentHost, Map<string | undefined, SessionLogins>>();

/** Opens a session's tokens for `OpenIdContext`. */
export class SessionLogins {
  private readonly ownClient: string | undefined;
  private readonly siblings: Map<string | undefined, SessionLogins>;

  constructor(
    private readonly settings: OpenIdSettings,
    private readonly clients: ProviderClients,
    host: ComponentHost,
  ) {
    this.ownClient = constantClient(settings);
    this.siblings = (siblings.get(host) ?? new Map<string | undefined, SessionLogins>()).set(this.ownClient, this);
    siblings.set(host, this.siblings);
  }

  of(call: MechanismCall): OpenIdLogin | undefined {
    const { exchange } = call;
    const stored = storedTokensOf(exchange.session.current?.content.data);
    if (!stored) return undefined;
    const isForeign = this.ownClient !== undefined && this.ownClient !== stored.client;
    const owner = isForeign ? this.siblings.get(stored.client) : undefined;
    return owner ? owner.of(call) : exchange.note(stored, () => this.open(call, stored));
  }

  private open(call: MechanismCall, stored: StoredTokens): OpenIdLogin | undefined {
    const { exchange } = call;
    const tokens = openTokens(exchange.application.sealer, stored);
    if (!tokens) return undefined;
    const provider = this.clients.known(stored.client)?.provider;
    if (provider && !provider.knownMetadata)
      provider.metadata().catch((fault: unknown) => exchange.application.log.fault(fault));
    let userInfo: Promise<JsonObject> | undefined;
    return {
      ...tokens,
      tokenType: 'Bearer',
      providerMetadata: provider?.knownMetadata ?? { issuer: tokens.issuer },
      storedValues: { [OpenIdConstant.ORIGINAL_REQUEST]: tokens.originalRequest },
      userInfo: () => (userInfo ??= this.userInfo(call, stored, tokens)),
    };
  }

  private async userInfo(
    call: MechanismCall,
    { client: id, generation }: StoredTokens,
    tokens: Tokens,
  ): Promise<JsonObject> {
    if (tokens.userInfo) return tokens.userInfo;
    const { exchange } = call;
    const { sealer, log } = exchange.application;
    const client = await this.clients.for(call);
    if (client.id !== id || !(await this.settings.useUserInfo(call))) return tokens.identityClaims;
    try {
      const userInfo = await client.userInfo(tokens.accessToken, tokens);
      if (userInfo) await exchange.session.amend('data', (data) => amendTokens(sealer, data, generation, { userInfo }));
      return userInfo ?? tokens.identityClaims;
    } catch (error) {
      log.fault(error);
      throw error instanceof TokenRefusal ? new AuthenticationException(error.message) : error;
    }
  }
}
