async function redisStores({ url, keyPrefix }) {
  const { Redis } = await import('ioredis');
  const { redisRememberMeStore, redisSessionStore } = await import('nestjs-jakarta-security/redis');
  const options = { client: new Redis(url), keyPrefix };
  return [redisSessionStore(options), redisRememberMeStore(options)];
}

async function tableStores(connection) {
  const { DataSource } = await import('typeorm');
  const { typeOrmRememberMeStore, typeOrmSessionStore } = await import('nestjs-jakarta-security/typeorm');
  const options = { dataSourceLookup: await new DataSource(connection).initialize() };
  return [typeOrmSessionStore(options), typeOrmRememberMeStore(options)];
}

/** The session store and the remember-me store that the scripts of several nodes share. */
export const sharedStores = ({ redis, database }) => (redis ? redisStores(redis) : tableStores(database));
