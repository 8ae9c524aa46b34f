import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';

const AS_TEXT = {
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
} as const;

/** By way of text: Node 20 deadlocks if it collects garbage while it exports a key that it has just generated. */
export function newKeyPair(type: 'rsa' | 'ec' = 'rsa') {
  const { publicKey, privateKey } =
    type === 'ec'
      ? generateKeyPairSync('ec', { namedCurve: 'P-256', ...AS_TEXT })
      : generateKeyPairSync('rsa', { modulusLength: 2048, ...AS_TEXT });
  return { publicKey: createPublicKey(publicKey), privateKey: createPrivateKey(privateKey) };
}
