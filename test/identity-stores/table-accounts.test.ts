import { beforeAll, expect, it } from '@jest/globals';
import { identityStoreContract } from 'nestjs-jakarta-security/testing';
import { databaseIdentityStore, entityIdentityStore } from 'nestjs-jakarta-security/typeorm';
import {
  BeforeInsert,
  Column,
  DeleteDateColumn,
  Entity,
  EntitySchema,
  JoinTable,
  ManyToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { CHEAP, hashOf, insert } from '../support/caller-tables.js';
import { describeEachDatabase } from '../support/databases.js';
import { type Finding, startFinding } from '../support/found-callers.js';

@Entity()
class Role {
  @PrimaryColumn('varchar') title!: string;
}

@Entity()
class Member {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { unique: true }) login!: string;
  @Column('varchar', { nullable: true, select: false }) hash?: string;
  @Column('varchar', { nullable: true }) mail?: string;
  @Column('boolean', { default: false }) confirmed!: boolean;
  @Column({ type: Date, nullable: true }) confirmedAt?: Date;
  @Column('boolean', { default: true }) active!: boolean;
  @ManyToMany(() => Role, { eager: true }) @JoinTable() roles!: Role[];
  @DeleteDateColumn() deletedAt?: Date;

  @BeforeInsert() hashPassword() {
    this.hash &&= `hashed again ${this.hash}`;
  }
}

const hash = await hashOf('secret1');

describeEachDatabase('the accounts of a table', (database) => {
  const binary = { sqljs: 'blob', postgres: 'bytea', mariadb: 'varbinary' } as const;
  const Device = new EntitySchema<any>({
    name: 'device',
    columns: {
      name: { type: 'varchar', primary: true },
      hash: { type: 'varchar' },
      key: { type: binary[database.type], name: 'device_key' },
    },
  });
  let dataSource;
  let app: Finding;
  const common = () => ({ dataSourceLookup: dataSource, hashAlgorithmParameters: CHEAP });
  const entityStore = (more = {}) =>
    entityIdentityStore({
      ...common(),
      entity: Member,
      nameColumn: 'login',
      passwordColumn: 'hash',
      groupsColumn: 'roles.title',
      idColumn: 'id',
      emailColumn: 'mail',
      emailVerifiedColumn: 'confirmed',
      where: { active: true },
      toPrincipal: ({ mail, roles, hash: seen }) => ({ mail, roleCount: roles.length, seen }),
      toEntity: ({ name, profile }) => ({ mail: name, roles: [{ title: 'staff' }], ...(profile as object) }),
      ...more,
    });
  const create = async (name: string, profile = {}, on = app) =>
    on.accounts.createAccount!({ name, passwordHash: hash, emailVerified: true, profile });
  const byId = (uniqueId, on = app) => on.find({ uniqueId, source: 'database' });

  beforeAll(async () => {
    dataSource = await database.connect({ entities: [Member, Role, Device], synchronize: true });
    const roles = await dataSource.manager.save(Role, [{ title: 'staff' }]);
    for (const row of [
      { login: 'ann', hash, mail: 'ann@example.test', roles },
      { login: 'off', hash, active: false },
      { login: 'deleted', hash, deletedAt: new Date() },
      { login: 'invited' },
    ]) {
      await dataSource.manager.save(Member, row);
    }
    await dataSource.query('create table person (user_id bigint, name char(12), hash varchar(200), enabled int)');
    await insert(dataSource, 'person', 0, 'ann', hash, 1);
    await insert(dataSource, 'person', 1, 'off', hash, 0);
    await insert(dataSource, 'person', 2, 'invited', null, 1);
    app = await startFinding([entityStore()]);
  });

  it.each([...identityStoreContract])('$name', (check) =>
    check.run(app.store, { name: 'ann', password: 'secret1', groups: ['staff'], disabledName: 'off' }),
  );

  it('gives the id, and a principal from the entity with its eager relations and without its hash', async () => {
    const ann = { name: 'ann', mail: 'ann@example.test', roleCount: 1, groups: ['staff'], uniqueId: '1' };
    expect([await app.login('ann'), await app.find('ann'), await byId(1)]).toEqual([ann, ann, ann]);
  });

  it('finds one without a password, and nobody who is left out, deleted or only looks alike', async () => {
    expect([await app.find('invited'), await byId(4)]).toMatchObject([{ uniqueId: '4' }, { name: 'invited' }]);
    for (const name of ['off', 'deleted', 'änn', 'ann ', 'a\0']) expect(await app.find(name)).toBe('gone');
    for (const id of [2, 3, '01', '1 ', '99999999999999999999']) expect(await byId(id)).toBe('gone');
  });

  it('sets a first password and another, but not for an earlier owner of the name', async () => {
    const accounts = app.accounts;
    const account = (await accounts.findAccount('invited'))!;
    expect(account).toMatchObject({ passwordHash: undefined, email: undefined, emailVerified: false });
    for (const password of ['first', 'second']) {
      await accounts.setPasswordHash!(account, await hashOf(password));
      expect(await app.login('invited', password)).toMatchObject({ uniqueId: '4' });
    }
    await expect(accounts.setPasswordHash!({ ...account, uniqueId: '9' }, hash)).rejects.toThrow('stored no password');
    expect(await app.login('invited')).toBe('INVALID');
  });

  it('creates an account whose name and hash neither the profile nor a listener changes', async () => {
    const created = await create('new@example.test', { login: 'admin', hash: 'mine', confirmed: false });
    expect(created).toMatchObject({ name: 'new@example.test', email: 'new@example.test', emailVerified: true });
    expect(await app.login('new@example.test')).toMatchObject({ groups: ['staff'], uniqueId: created!.uniqueId });
    expect(await create('waiting', { active: false })).toEqual({ name: 'waiting', disabled: true });
  });

  it('gives a name out once, and never overwrites a row', async () => {
    for (const name of ['ann', 'off', 'deleted']) expect(await create(name)).toBeUndefined();
    expect((await Promise.all([1, 2, 3].map(() => create('racer')))).filter(Boolean)).toHaveLength(1);
    await expect(create('thief', { id: 1 })).rejects.toThrow('primary key of a row that exists');
    expect(await byId(1)).toMatchObject({ name: 'ann' });
  });

  it('reads and writes a date as emailVerifiedColumn', async () => {
    const dated = await startFinding([entityStore({ emailVerifiedColumn: 'confirmedAt' })]);
    expect(await create('dated', {}, dated)).toMatchObject({ emailVerified: true });
    expect(await dated.accounts.findAccount('ann')).toMatchObject({ emailVerified: false });
  });

  it('takes a binary id as hex, and warns of an id that is not declared unique', async () => {
    await dataSource.manager.save(Device, { name: 'printer', hash, key: Buffer.from([0, 255, 0]) });
    const columns = { entity: Device, nameColumn: 'name', passwordColumn: 'hash', idColumn: 'key' };
    expect(app.logged('not declared unique')).toEqual([]);
    const devices = await startFinding([entityIdentityStore({ ...common(), ...columns })]);
    const printer = { name: 'printer', groups: [], uniqueId: '00ff00' };
    expect([await devices.login('printer'), await byId('00ff00', devices)]).toEqual([printer, printer]);
    expect(devices.logged('not declared unique')).toHaveLength(1);
  });

  const sqlStore = (columns: string, idColumn = 'user_id') =>
    databaseIdentityStore({
      ...common(),
      idColumn,
      callerQuery: `select ${columns} from person where name = ? and enabled = 1`,
    });

  it.each(['hash, name, user_id', 'hash, user_id, name', 'hash, user_id'])('reads the id of "%s"', async (columns) => {
    const { login, find } = await startFinding([sqlStore(columns)]);
    const ann = { name: 'ann', groups: [], uniqueId: '0' };
    expect([await login('ann'), await find('ann'), await find('invited')]).toMatchObject([ann, ann, { uniqueId: '2' }]);
    const reused = { name: 'ann', uniqueId: 7, source: 'database' };
    expect([await find('off'), await find('änn'), await find(reused)]).toEqual(['gone', 'gone', 'gone']);
  });

  it('fails closed if callerQuery lacks idColumn', async () => {
    const { login } = await startFinding([sqlStore('hash, name')]);
    await expect(login('ann')).rejects.toMatchObject({
      cause: { message: expect.stringContaining('idColumn must name') },
    });
  });

  if (database.type !== 'sqljs') return;
  it.each<[string, () => unknown]>([
    ['idColumn names no column', () => entityStore({ idColumn: 'nope' })],
    ['idColumn needs passwordColumn', () => entityStore({ passwordColumn: undefined })],
    ['idColumn needs callerQuery', () => databaseIdentityStore({ groupsQuery: 'select ?', idColumn: 'id' })],
  ])('stops the boot with "%s"', (message, store) => expect(startFinding([store()])).rejects.toThrow(message));
});
