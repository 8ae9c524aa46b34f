import type { Exchange } from '../../authentication/exchange.js';
import { MessageContext } from '../../authentication/message-context.js';
import { AuthenticationException } from '../../errors/security-error.js';
import { OpenIdConstant } from '../../openid-context/openid-constant.js';
import type { JsonObject, OpenIdLogin } from '../../openid-context/openid-login.js';
import { TokenRefusal } from '../provider/provider.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClients } from './provider-clients.js';
import { amendTokens, openTokens, type StoredTokens, storedTokensOf, type Tokens } from './stored-tokens.js';

/** Opens a session's tokens for `OpenIdContext`. */
export class SessionLogins {
  constructor(
    private readonly settings: OpenIdSettings,
    private readonly clients: ProviderClients,
  ) {}

  of(exchange: Exchange): OpenIdLogin | undefined {
    const stored = storedTokensOf(exchange.session.current?.content);
    return stored && exchange.note(stored, () => this.open(exchange, stored));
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
      const userInfo = await client.userInfo(tokens.accessToken, tokens.subject);
      if (userInfo) await exchange.session.update((content) => amendTokens(sealer, content, generation, { userInfo }));
      return userInfo ?? tokens.identityClaims;
    } catch (error) {
      log.fault(error);
      throw error instanceof TokenRefusal ? new AuthenticationException(error.message) : error;
    }
  }
}
