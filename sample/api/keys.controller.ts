import { Body, Controller, Delete, Get, HttpCode, NotFoundException, Param, Post, UseGuards } from '@nestjs/common';
import { ApiBody } from '@nestjs/swagger';
import {
  type ApiKeyInfo,
  ApiKeys,
  type Caller,
  CurrentCaller,
  SecurityGuard,
  UseMechanisms,
} from 'nestjs-jakarta-security';

/** The owner is always the caller, never a field of the body. `ApiKeys` checks the label. */
@Controller('api/keys')
@UseGuards(SecurityGuard)
@UseMechanisms('json', 'form', 'openid')
export class KeysController {
  constructor(private readonly keys: ApiKeys) {}

  @Get()
  list(@CurrentCaller() caller: Caller): Promise<readonly ApiKeyInfo[]> {
    return this.keys.list(caller);
  }

  @Post()
  @ApiBody({ schema: { type: 'object', required: ['label'], properties: { label: { type: 'string' } } } })
  create(@CurrentCaller() caller: Caller, @Body('label') label: string): Promise<{ id: string; key: string }> {
    return this.keys.create(caller, { label });
  }

  @Delete(':id')
  @HttpCode(204)
  async revoke(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<void> {
    if (!(await this.keys.revoke(caller, id))) throw new NotFoundException();
  }
}
