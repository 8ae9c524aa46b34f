import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Version, VersioningType } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { ApiBearerAuth, ApiResponse, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Validator } from '@seriousme/openapi-schema-validator';
import {
  AutoApplySession,
  basicAuthentication,
  HttpAuthenticationMechanismWrapper,
  PermitAll,
  RolesAllowed,
  SecurityContext,
  SecurityGuard,
} from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import { platforms, startApplication } from '../../support/application.js';

@Controller()
class Routes {
  @Get('plain') plain() {}
  @Get('theirs') @ApiBearerAuth('jwt') theirs() {}
  @Get('admin')
  @RolesAllowed('admin')
  @ApiBearerAuth('jwt')
  @ApiResponse({ status: 403, description: 'Mine' })
  admin() {}
}

const KEY = { type: 'apiKey', in: 'header', name: 'X-Key' } as const;

class Silent {
  validateRequest(_request, _response, context) {
    return context.doNothing();
  }
}

@Injectable()
class ApiKey extends Silent {
  readonly name = 'api key';
  readonly securityScheme = KEY;
  constructor(@Inject(SecurityContext) readonly security) {
    super();
  }
}

@AutoApplySession()
class Kept extends Silent {}

describe.each(platforms)('on %s', (platform) => {
  async function documentOf(setup, builder = new DocumentBuilder()) {
    let document;
    const main = (nest) => {
      setup.main?.(nest);
      document = describeSecurity(nest, SwaggerModule.createDocument(nest, builder.build()));
    };
    await startApplication(platform, { controllers: [Routes], ...setup, main });
    return document;
  }

  it('keeps what the application wrote', async () => {
    const builder = new DocumentBuilder()
      .addBearerAuth(undefined, 'jwt')
      .addBasicAuth({ type: 'http', description: 'Mine' });
    const { paths, components } = await documentOf({ security: { mechanisms: [basicAuthentication()] } }, builder);
    expect(components.securitySchemes.basic.description).toBe('Mine');
    expect(paths['/plain'].get.security).toEqual([]);
    expect(paths['/theirs'].get.security).toEqual([{ jwt: [] }]);
    expect(paths['/admin'].get.security).toEqual([{ jwt: [] }, { basic: [] }]);
    expect(paths['/admin'].get.responses[403]).toEqual({ description: 'Mine' });
  });

  it("describes the application's own mechanisms, and a provider that is down", async () => {
    class Wrapped extends HttpAuthenticationMechanismWrapper {}
    const sso = openIdAuthentication({ providerURI: 'https://127.0.0.1:1', clientId: 'id', clientSecret: 'hidden' });
    const mechanisms = [ApiKey, Kept, new Wrapped(basicAuthentication({ name: 'inner' })), Silent, sso];
    const document = await documentOf({ security: { mechanisms, session: { cookieName: 'mine' } } });
    const cookie = expect.objectContaining({ in: 'cookie', name: 'mine' });
    expect(Object.values(document.components.securitySchemes)).toEqual([
      KEY,
      cookie,
      { type: 'http', scheme: 'basic' },
      expect.objectContaining({ name: 'Authorization' }),
      cookie,
    ]);
    expect(document.components.securitySchemes.api_key).toEqual(KEY);
    expect(JSON.stringify(document)).not.toContain('hidden');
    expect(await new Validator().validate(JSON.parse(JSON.stringify(document)))).toEqual({ valid: true });
  });

  it('describes a Passport strategy under its name', async () => {
    class Jwt extends Strategy {
      constructor() {
        super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: 'key' }, () => {});
      }
    }
    const mechanisms = [
      passportAuthentication({ strategy: Jwt }),
      passportAuthentication({ strategy: new Jwt(), name: 'second' }),
    ];
    const { components } = await documentOf({ providers: [Jwt], security: { mechanisms } });
    const scheme = { type: 'http', scheme: 'bearer' };
    expect(components.securitySchemes).toEqual({ jwt: scheme, second: scheme });
  });

  it('follows a global SecurityGuard', async () => {
    const providers = [{ provide: APP_GUARD, useClass: SecurityGuard }];
    const { paths } = await documentOf({ providers, security: { mechanisms: [basicAuthentication()] } });
    expect(paths['/plain'].get.security).toEqual([{ basic: [] }]);
  });

  it('describes the handler that the document shows, where a header chooses the version', async () => {
    @Controller()
    class Versions {
      @Get('x') @Version('1') @RolesAllowed('admin') old() {}
      @Get('x') @Version('2') @PermitAll() current() {}
    }
    const { paths } = await documentOf({
      controllers: [Versions],
      security: { mechanisms: [basicAuthentication()] },
      main: (nest) => nest.enableVersioning({ type: VersioningType.HEADER, header: 'v' }),
    });
    const { operationId, security } = paths['/x'].get;
    expect(security).toEqual(operationId.includes('old') ? [{ basic: [] }] : []);
  });

  it('refuses an application without SecurityModule, and what is no document', async () => {
    await expect(documentOf({})).rejects.toThrow('needs an application that imports SecurityModule');
    const { nest } = await startApplication(platform, { security: {} });
    expect(() => describeSecurity(nest, new DocumentBuilder().build() as never)).toThrow('createDocument');
  });
});
