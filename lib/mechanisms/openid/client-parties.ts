import type { Parties } from '../../authentication/mechanism-traits.js';
import { mayIssue } from '../provider/token-issuer.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClients } from './provider-clients.js';

/** Each client that the options' functions name is a party of its own. Constant options have only one, and give none. */
export function partiesOf(settings: OpenIdSettings, clients: ProviderClients): Parties | undefined {
  const { providerURI, providerMetadata, clientId } = settings;
  if ([providerURI, providerMetadata.issuer, clientId].every((option) => option.constant !== undefined))
    return undefined;
  return {
    of: async (call) => (await clients.for(call)).id,
    async hasSource(call, source): Promise<boolean> {
      const { provider } = await clients.for(call);
      return mayIssue((await provider.metadata()).issuer, source);
    },
  };
}
