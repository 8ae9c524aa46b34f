import { Inject, Injectable, Scope, UseGuards } from '@nestjs/common';
import { Args, Field, Mutation, ObjectType, Query, ResolveField, Resolver, Subscription } from '@nestjs/graphql';
import {
  CurrentCaller,
  DenyAll,
  PermitAll,
  RolesAllowed,
  ScopesAllowed,
  SecurityContext,
  SecurityGuard,
  UseMechanisms,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { EventEmitter, on } from 'node:events';

/** Carries each published `event`, and says `subscribed` once a subscription listens. */
export const bus = new EventEmitter();
/** The caller at each run of the filter of `filtered`. */
export const filteredFor: unknown[] = [];

@Injectable()
class Ledger {
  constructor(@Inject(SecurityContext) private readonly security: SecurityContext) {}
  async who() {
    await new Promise(setImmediate);
    return this.security.getCaller()?.name;
  }
  @RolesAllowed('admin') total() {
    return 'total';
  }
}

@ObjectType()
class Account {
  @Field(() => String) id!: string;
  @Field(() => String, { nullable: true, middleware: [(_, next) => next()] }) audited?: string;
}

const text = [() => String, { nullable: true }] as const;

@Resolver(() => Account)
class AccountResolver {
  constructor(
    @Inject(SecurityContext) readonly security: SecurityContext,
    @Inject(Ledger) private readonly ledger: Ledger,
  ) {}

  @Query(...text) @PermitAll() open() {
    return 'open';
  }
  @Query(...text) plain() {
    return 'plain';
  }
  @Query(...text) @RolesAllowed('admin') admin() {
    return 'admin';
  }
  @Query(...text) @DenyAll() nobody() {
    return 'nobody';
  }
  @Query(...text) @ScopesAllowed('read') scoped() {
    return 'scoped';
  }
  @Query(...text) @UseGuards(SecurityGuard) me(@CurrentCaller() caller) {
    return caller.name;
  }
  @Query(...text) @UseGuards(SecurityGuard) @UseMechanisms('basic') byBasic(@CurrentCaller() caller) {
    return caller.name;
  }
  @Query(...text) who() {
    return this.ledger.who();
  }
  @Query(...text) total() {
    return this.ledger.total();
  }
  @Query(() => Account) @PermitAll() account() {
    return { id: '1' };
  }

  @ResolveField(...text) @RolesAllowed('admin') balance() {
    return 'balance';
  }
  @ResolveField(...text) @UseGuards(SecurityGuard) owner() {
    return this.ledger.who();
  }
  @ResolveField(...text) viewer(@CurrentCaller() caller) {
    return caller?.name;
  }
  @ResolveField(() => String, { nullable: true, middleware: [(_, next) => next()] })
  @UseGuards(SecurityGuard)
  audited() {
    return 'audited';
  }

  @Mutation(...text) login(
    @Args('name', { type: () => String }) name,
    @Args('password', { type: () => String }) password,
  ) {
    return this.security.authenticate({ credential: new UsernamePasswordCredential(name, password) });
  }
  @Mutation(...text) async logout() {
    await this.security.logout();
    return 'out';
  }
  @Mutation(...text) @RolesAllowed('**') publish(@Args('id', { type: () => String }) id) {
    bus.emit('event', id);
    return id;
  }

  @Subscription(() => Account, {
    filter(this: AccountResolver, [id]) {
      filteredFor.push(this.security.getCaller()?.name);
      return id !== 'skip';
    },
    resolve(this: AccountResolver, [id]) {
      return { id: `${id} for ${this.security.getCaller()?.name}` };
    },
  })
  @RolesAllowed('member')
  filtered() {
    return this.listen();
  }

  @Subscription(() => Account, { resolve: ([id]) => ({ id }) })
  @UseGuards(SecurityGuard)
  changes() {
    return this.listen();
  }

  @Subscription(() => Account, { resolve: ([id]) => ({ id }) })
  news() {
    return this.listen();
  }

  private listen() {
    const events = on(bus, 'event');
    bus.emit('subscribed');
    return events;
  }
}

@Resolver()
@Injectable({ scope: Scope.REQUEST })
@RolesAllowed('admin')
class PerRequestResolver {
  @Query(...text) perRequest() {
    return 'perRequest';
  }
}

export const providers = [Ledger, AccountResolver, PerRequestResolver];
