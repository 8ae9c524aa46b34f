import type { JsonObject } from '../../base/json.js';
import type { ComponentHost } from '../../base/options/component.js';
import { AuthenticationException } from '../../base/security-error.js';
import { OpenIdConstant } from '../../context/openid/openid-constant.js';
import type { OpenIdLogin } from '../../context/openid/openid-login.js';
import type { Exchange } from '../contract/exchange.js';
import { MessageContext } from '../contract/message-context.js';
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

  of(exchange: Exchange): OpenIdLogin | undefined {
    const stored = storedTokensOf(exchange.session.current?.content);
    if (!stored) return undefined;
    const isForeign = this.ownClient !== undefined && this.ownClient !== stored.client;
    const owner = isForeign ? this.siblings.get(stored.client) : undefined;
    return owner ? owner.of(exchange) : exchange.note(stored, () => this.open(exchange, stored));
  }

  private open(exchange: Exchange, stored: StoredTokens): OpenIdLogin | undefined {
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
      userInfo: () => (userInfo ??= this.userInfo(exchange, stored, tokens)),
    };
  }

  private async userInfo(
    exchange: Exchange,
    { client: id, generation }: StoredTokens,
    tokens: Tokens,
  ): Promise<JsonObject> {
    if (tokens.userInfo) return tokens.userInfo;
    const { sealer, log } = exchange.application;
    const context = new MessageContext(exchange, exchange.isProtected);
    const client = await this.clients.for(context);
    if (client.id !== id || !(await this.settings.useUserInfo(context))) return tokens.identityClaims;
    try {
      const userInfo = await client.userInfo(tokens.accessToken, tokens);
      if (userInfo) await exchange.session.update((content) => amendTokens(sealer, content, generation, { userInfo }));
      return userInfo ?? tokens.identityClaims;
    } catch (error) {
      log.fault(error);
      throw error instanceof TokenRefusal ? new AuthenticationException(error.message) : error;
    }
  }
}
