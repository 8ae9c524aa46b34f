import { LRUCache } from 'lru-cache';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { Providers } from '../provider/providers.js';
import { readRegistration } from './client-registration.js';
import type { OpenIdSettings } from './openid-schema.js';
import { ProviderClient } from './provider-client.js';
import type { SigningKey } from './signing-key.js';

/** Gives the client that the options name for a request. It is always the same one unless they are functions. */
export class ProviderClients {
  private readonly recent = new LRUCache<string, ProviderClient>({ max: 1000 });

  constructor(
    private readonly settings: OpenIdSettings,
    private readonly providers: Providers,
    private readonly signingKey: SigningKey | undefined,
  ) {}

  async for(context: HttpMessageContext): Promise<ProviderClient> {
    const registration = await readRegistration(this.settings, context);
    const provider = this.providers.get(registration.provider);
    const client = new ProviderClient(provider, registration, this.settings.tokenEndpointAuthMethod, this.signingKey);
    this.recent.set(client.id, client);
    return client;
  }

  /** A client that this process has used. */
  known(id: string): ProviderClient | undefined {
    return this.recent.get(id);
  }
}
