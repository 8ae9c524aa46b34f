import { Module } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { AccountsModule } from '../accounts/accounts.module.js';
import { AdminController } from './admin.controller.js';
import { ErrorPageFilter } from './error-page.filter.js';
import { HomeController } from './home.controller.js';
import { LoginController } from './login.controller.js';
import { MembersController } from './members.controller.js';
import { MessageController } from './message.controller.js';
import { ProfileController } from './profile.controller.js';
import { SessionsController } from './sessions.controller.js';
import { SinglePageController } from './single-page.controller.js';

@Module({
  imports: [AccountsModule],
  controllers: [
    HomeController,
    LoginController,
    MembersController,
    AdminController,
    MessageController,
    ProfileController,
    SessionsController,
    SinglePageController,
  ],
  providers: [{ provide: APP_FILTER, useClass: ErrorPageFilter }],
})
export class PagesModule {}
