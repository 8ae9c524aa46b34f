import { ForbiddenException } from '@nestjs/common';
import type { Exchange } from './exchange.js';

/** Throws 403 for an unsafe request from another site. Called wherever a cookie gives an identity or would gain one. */
export function refuseForgery({ application, request, pass }: Exchange): void {
  if (pass.expectsCrossSite || !application.crossSite.isForged(request)) return;
  application.crossSite.explainRefusal(request, application.log);
  throw new ForbiddenException();
}
