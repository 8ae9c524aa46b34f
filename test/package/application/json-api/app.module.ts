import { Controller, Module, Param, Post } from '@nestjs/common';
import { accountIdentityStore, ApiKeys, Callers, PermitAll, SecurityModule } from 'nestjs-jakarta-security';
import { lasting } from './lasting.js';
import { OrdersController, ShopModule, UsersService } from './shop.module.js';

@Controller('desk/:name')
@PermitAll()
class HelpDeskController {
  constructor(
    private readonly keys: ApiKeys,
    private readonly callers: Callers,
  ) {}

  @Post('key')
  key(@Param('name') name: string) {
    return this.keys.create({ name }, { label: 'script' });
  }

  @Post('changed')
  changed(@Param('name') name: string) {
    return this.callers.changed({ name });
  }
}

/** The page's second step, which it leaves to the reader to put together. */
@Module({
  imports: [SecurityModule.forRoot({ identityStores: [accountIdentityStore({ accounts: UsersService })], ...lasting })],
  controllers: [OrdersController, HelpDeskController],
})
class LastingModule {}

@Module({ imports: [process.env.STEP === '1' ? ShopModule : LastingModule] })
export class AppModule {}
