import { Module } from '@nestjs/common';
import { ApiController } from './api.controller.js';
import { KeysController } from './keys.controller.js';
import { ProfileService } from './profile.service.js';

@Module({ controllers: [ApiController, KeysController], providers: [ProfileService] })
export class ApiModule {}
