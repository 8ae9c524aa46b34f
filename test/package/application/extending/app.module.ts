import { Body, Controller, Get, Injectable, Module, Post } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import {
  AutoApplySession,
  basicAuthentication,
  type Caller,
  formAuthentication,
  type HttpAuthenticationMechanism,
  type HttpMessageContext,
  type HttpRequest,
  type HttpResponse,
  inMemoryIdentityStore,
  RolesAllowed,
  ScopesAllowed,
  SecurityContext,
  SecurityModule,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { securityEntities, typeOrmSessionStore } from 'nestjs-jakarta-security/typeorm';
import { Strategy as LocalStrategy } from 'passport-local';
import { Acceptances, TermsFeature } from './terms.feature.js';
import { Partners, WebhookMechanism } from './webhook.mechanism.js';

export const report = { document: {}, accepted: [] as string[] };

const partners = new Map([
  ['acme', { secret: 'secret of acme', scopes: ['orders:write'] }],
  ['reader', { secret: 'secret of reader', scopes: ['orders:read'] }],
  ['guessed', { secret: 'secret of guessed', scopes: ['orders:write'] }],
]);
const accepted = new Set<string>();
const keyOf = ({ source, name }: Caller, version: string) => JSON.stringify([source, name, version]);
const acceptances: Acceptances = {
  has: async (caller, version) => accepted.has(keyOf(caller, version)),
  add: async (caller, version) => void accepted.add(keyOf(caller, version)),
};

@Module({
  providers: [
    { provide: Partners, useValue: { find: async (name: string) => partners.get(name) } },
    { provide: Acceptances, useValue: acceptances },
  ],
  exports: [Partners, Acceptances],
})
class DataModule {}

@Injectable()
@AutoApplySession()
class BadgeMechanism implements HttpAuthenticationMechanism {
  readonly name = 'badge';

  validateRequest(request: HttpRequest, _response: HttpResponse, context: HttpMessageContext) {
    const name = request.getHeader('x-badge');
    return name ? context.notifyContainerAboutLogin(name, []) : context.doNothing();
  }
}

@Controller()
class ShopController {
  constructor(private readonly security: SecurityContext) {}

  @Get('me')
  me() {
    const { name, mechanism } = this.security.getCaller() ?? {};
    return { name, mechanism };
  }

  @Get('account')
  @RolesAllowed('**')
  account() {
    return this.me();
  }

  @Post('local')
  @RolesAllowed('**')
  @UseMechanisms('local')
  local() {
    return this.me();
  }

  @Get('sso')
  @RolesAllowed('**')
  @UseMechanisms('openid')
  sso() {
    return this.me();
  }

  @Post('orders')
  @UseMechanisms('webhook')
  @ScopesAllowed('orders:write')
  order(@Body() order: object) {
    const { name, source, scopes = [] } = this.security.getCaller() ?? {};
    return { name, source, scopes: [...scopes], order };
  }

  @Get('login')
  login() {
    return 'login page';
  }

  @Get('report')
  report() {
    return report;
  }
}

@Module({
  imports: [
    TypeOrmModule.forRoot({ type: 'sqljs', entities: securityEntities, synchronize: true }),
    SecurityModule.forRoot({
      imports: [DataModule],
      mechanisms: [
        formAuthentication(),
        basicAuthentication({ autoApplySession: true }),
        openIdAuthentication({
          providerURI: process.env.OIDC_ISSUER,
          clientId: 'shop',
          clientSecret: process.env.OIDC_CLIENT_SECRET,
        }),
        passportAuthentication({
          strategy: new LocalStrategy((username, password, done) => done(null, password === 'secret' && { username })),
          autoApplySession: true,
        }),
        BadgeMechanism,
        WebhookMechanism,
      ],
      features: [TermsFeature],
      identityStores: [
        inMemoryIdentityStore({ callers: ['fay', 'bas'].map((callerName) => ({ callerName, password: 'secret' })) }),
      ],
      secrets: ['a-secret-for-this-test-and-nothing-else'],
      session: { store: typeOrmSessionStore() },
    }),
  ],
  controllers: [ShopController],
})
export class AppModule {}
