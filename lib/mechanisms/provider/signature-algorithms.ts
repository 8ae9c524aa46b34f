/** What a provider may sign with. A shared secret would let anyone who can verify a token make one. */
export const ASYMMETRIC_ALGORITHMS: readonly string[] = [
  ...['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => family + bits)),
  'EdDSA',
  'Ed25519',
];
