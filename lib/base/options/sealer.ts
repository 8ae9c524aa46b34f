import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const VERSION = 'v1.';
const SALT_BYTES = 16;
const TAG_BYTES = 16;
// Each value has a key of its own, derived from a random salt, so one nonce serves them all.
const NONCE = Buffer.alloc(12);

function keyFor(secret: string, salt: Buffer, purpose: string): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, salt, purpose, 32));
}

/** Encrypts and authenticates text with AES-256-GCM. The first secret seals, and all of them open. */
export class Sealer {
  readonly #secrets: readonly [string, ...string[]];

  /** @internal Without a secret, only this process can open what it seals. */
  constructor([first, ...rest]: readonly string[]) {
    this.#secrets = [first ?? randomBytes(32).toString('base64url'), ...rest];
  }

  /** @param purpose Must be the same to open it, so that a value made for one use cannot serve another. */
  seal(purpose: string, text: string): string {
    const salt = randomBytes(SALT_BYTES);
    const cipher = createCipheriv('aes-256-gcm', keyFor(this.#secrets[0], salt, purpose), NONCE);
    return (
      VERSION + Buffer.concat([salt, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString('base64url')
    );
  }

  /** Gives `undefined` for what was changed, or sealed with another secret or purpose. */
  open(purpose: string, sealed: string): string | undefined {
    const bytes = Buffer.from(sealed.slice(VERSION.length), 'base64url');
    if (bytes.length < SALT_BYTES + TAG_BYTES || VERSION + bytes.toString('base64url') !== sealed) return undefined;
    for (const secret of this.#secrets) {
      const key = keyFor(secret, bytes.subarray(0, SALT_BYTES), purpose);
      const decipher = createDecipheriv('aes-256-gcm', key, NONCE, { authTagLength: TAG_BYTES });
      decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      try {
        return Buffer.concat([decipher.update(bytes.subarray(SALT_BYTES, -TAG_BYTES)), decipher.final()]).toString();
      } catch {
        continue;
      }
    }
    return undefined;
  }
}
