import type { Parties } from '../contract/mechanism-traits.js';
import { FixedParty } from '../provider/fixed-party.js';
import { mayIssue } from '../provider/token-issuer.js';
import { clientKey } from './client-registration.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClients } from './provider-clients.js';

/** The issuer, or its discovery document's URL, unless a function chooses it. */
function constantProvider({ providerURI, providerMetadata }: OpenIdSettings): string | undefined {
  return providerMetadata.issuer.constant === '' ? providerURI.constant : providerMetadata.issuer.constant;
}

export function constantIssuer(settings: OpenIdSettings): string | undefined {
  return constantProvider(settings)?.replace(/\/\.well-known\/.*/, '');
}

/** The id of the mechanism's only client, unless functions choose among several. */
export function constantClient(settings: OpenIdSettings): string | undefined {
  const [provider, clientId] = [constantProvider(settings), settings.clientId.constant];
  return provider === undefined || clientId === undefined ? undefined : clientKey(provider, clientId);
}

/** Each client is a party of its own. */
export function partiesOf(settings: OpenIdSettings, clients: ProviderClients): Parties {
  const [id, issuer] = [constantClient(settings), constantIssuer(settings)];
  if (id !== undefined && issuer !== undefined)
    return new FixedParty(id, issuer, settings.tenants, async (call) => (await clients.for(call)).provider.metadata());
  return {
    of: async (call) => (await clients.for(call)).id,
    async admits(call, { party, source }): Promise<boolean> {
      const client = await clients.for(call);
      return party === undefined ? mayIssue((await client.provider.metadata()).issuer, source) : party === client.id;
    },
  };
}
