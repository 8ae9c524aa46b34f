import type { ClientAuth } from 'openid-client';

function formEncoded(text: string): string {
  return new URLSearchParams([['', text]]).toString().slice(1);
}

/** RFC 6749 §2.3.1. Unlike openid-client's it leaves `-._*` alone, which suits a provider whether or not it decodes. */
export function clientSecretBasic(secret: string): ClientAuth {
  return (_server, client, _body, headers) =>
    headers.set('authorization', `Basic ${btoa(`${formEncoded(client.client_id)}:${formEncoded(secret)}`)}`);
}
