import {
  Controller,
  ForbiddenException,
  Get,
  Inject,
  Injectable,
  Module,
  Post,
  Req,
  UnauthorizedException,
  UseGuards,
} from '@nestjs/common';
import { JwtModule, JwtService } from '@nestjs/jwt';
import { AuthGuard, PassportModule, PassportStrategy } from '@nestjs/passport';
import { TypeOrmModule } from '@nestjs/typeorm';
import bcrypt from '@node-rs/bcrypt';
import { RolesAllowed, SecurityGuard, SecurityModule } from 'nestjs-jakarta-security';
import { IdentityStoreStrategy, passportAuthentication } from 'nestjs-jakarta-security/passport';
import { migratingPasswordHash } from 'nestjs-jakarta-security/password-hashes';
import { databaseIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { ExtractJwt, Strategy as Jwt } from 'passport-jwt';
import { Strategy as Local } from 'passport-local';
import { DataSource } from 'typeorm';

@Injectable()
class LocalStrategy extends PassportStrategy(Local) {
  constructor(@Inject(DataSource) private readonly database: DataSource) {
    super();
  }
  async validate(username, password) {
    const [row] = await this.database.query('select * from users where username = ?', [username]);
    if (!row || !(await bcrypt.verify(password, row.password))) throw new UnauthorizedException();
    return { username, roles: [row.role] };
  }
}

@Injectable()
class StoreStrategy extends IdentityStoreStrategy {
  override readonly name = 'local';
  protected override toUser({ callerPrincipal, callerGroups }) {
    return { username: callerPrincipal.name, roles: callerGroups };
  }
}

@Injectable()
class JwtStrategy extends PassportStrategy(Jwt) {
  constructor() {
    super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: 'secret' });
  }
  validate({ sub, roles }) {
    return { username: sub, roles };
  }
}

class AdminGuard {
  canActivate(context) {
    if (!context.switchToHttp().getRequest().user.roles.includes('admin')) throw new ForbiddenException();
    return true;
  }
}

/** A usual Passport application, after that many of the steps in docs/coming-from-passport.md. */
export function applicationAfter(step: number) {
  @Controller()
  class AppController {
    constructor(@Inject(JwtService) private readonly jwt: JwtService) {}

    @Get('health')
    health() {}

    @Post('login')
    @UseGuards(AuthGuard('local'))
    login(@Req() { user }) {
      return { token: this.jwt.sign({ sub: user.username, roles: user.roles }) };
    }

    @Get('profile')
    @UseGuards(step >= 3 ? SecurityGuard : AuthGuard('jwt'))
    profile(@Req() { user }) {
      return user;
    }

    @Get('admin')
    @(step >= 2 ? RolesAllowed('admin') : UseGuards(AuthGuard('jwt'), AdminGuard))
    admin() {}
  }

  const store = databaseIdentityStore({
    callerQuery: 'select password from users where username = ?',
    groupsQuery: 'select role from users where username = ?',
    hashAlgorithm: migratingPasswordHash(),
    ...(step >= 5 && { updateHashQuery: 'update users set password = ? where username = ?' }),
  });
  const security = SecurityModule.forRoot({
    mechanisms: [
      passportAuthentication({
        strategy: JwtStrategy,
        toCaller: (user: { username: string; roles: string[] }) => ({ name: user.username, groups: user.roles }),
      }),
    ],
    identityStores: step >= 4 ? [store] : [],
  });

  @Module({
    imports: [
      TypeOrmModule.forRoot({ type: 'sqljs' }),
      PassportModule,
      JwtModule.register({ secret: 'secret' }),
      ...(step >= 1 ? [security] : []),
    ],
    controllers: [AppController],
    providers: [JwtStrategy, step >= 4 ? StoreStrategy : LocalStrategy],
  })
  class AppModule {}
  return AppModule;
}
