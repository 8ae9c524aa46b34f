const text = { type: 'string' };

export const ERROR_SCHEMA = {
  type: 'object',
  required: ['error'],
  properties: {
    error: { ...text, description: "OAuth's error code, or that of a further step of the login." },
    error_description: text,
    ticket: { ...text, description: 'Stands for a login that waits for a further step.' },
  },
};

export const GRANT_SCHEMA = {
  type: 'object',
  required: ['grant_type'],
  properties: {
    grant_type: { ...text, enum: ['password', 'refresh_token'] },
    username: { ...text, description: 'For the grant password.' },
    password: { ...text, format: 'password', description: 'For the grant password.' },
    refresh_token: { ...text, description: 'For the grant refresh_token.' },
  },
};

export const PAIR_SCHEMA = {
  type: 'object',
  required: ['access_token', 'token_type', 'expires_in', 'refresh_token'],
  properties: {
    access_token: text,
    token_type: { ...text, enum: ['Bearer'] },
    expires_in: { type: 'integer', description: 'In seconds.' },
    refresh_token: text,
  },
};

export const REVOCATION_SCHEMA = {
  type: 'object',
  required: ['token'],
  properties: { token: { ...text, description: 'An access token or a refresh token.' } },
};

export const KEY_SET_SCHEMA = {
  type: 'object',
  required: ['keys'],
  properties: { keys: { type: 'array', items: { type: 'object' } } },
};
