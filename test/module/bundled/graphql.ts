import { ApolloDriver } from '@nestjs/apollo';
import { Module, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Field, GraphQLModule, ObjectType, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { ExpressAdapter } from '@nestjs/platform-express';
import { PermitAll, SecurityGuard, SecurityModule } from 'nestjs-jakarta-security';

@ObjectType('Account')
class Account {
  @Field(() => String) id!: string;
}

@Resolver(() => Account)
class Accounts {
  @Query(() => Account) @PermitAll() account() {
    return { id: '1' };
  }
  @ResolveField(() => String, { nullable: true }) plain() {
    return 'secret';
  }
  @ResolveField(() => String, { nullable: true }) @UseGuards(SecurityGuard) guarded() {
    return 'secret';
  }
}

const mechanism = {
  name: 'header',
  validateRequest: (request, _, context) => context.notifyContainerAboutLogin(request.getHeader('x-name')),
};

@Module({
  imports: [
    GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true }),
    SecurityModule.forRoot({ protectAllRoutes: true, mechanisms: [mechanism] }),
  ],
  providers: [Accounts],
})
class AppModule {}

void NestFactory.create(AppModule, new ExpressAdapter(), { logger: ['error'] }).then(async (app) => {
  await app.listen(0, '127.0.0.1');
  console.log(`listening on ${await app.getUrl()}`);
});
