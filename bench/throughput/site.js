// The application that every configuration serves. It is plain JavaScript, so decorators are applied by hand.
import { Controller, Get, Inject, Module, Req } from '@nestjs/common';

export function route(controller, name, decorators, handler) {
  const { prototype } = controller;
  prototype[name] = handler;
  const plain = Object.getOwnPropertyDescriptor(prototype, name);
  Object.defineProperty(prototype, name, Reflect.decorate(decorators, prototype, name, plain));
}

/**
 * Serves `/area<n>/me`, whose handler reads the caller through two nested providers. The inner one injects `context`
 * if there is one. With `passUser`, the handler hands `request.user` down, which is the cheapest way under Passport.
 */
export function siteModule(options) {
  const {
    context,
    passUser,
    nameOf,
    guards = [],
    routes = 1,
    imports = [],
    controllers = [],
    providers = [],
  } = options;
  class Callers {
    constructor(security) {
      this.security = security;
    }
    name(user) {
      return nameOf(this.security ?? user);
    }
  }
  if (context) Inject(context)(Callers, undefined, 0);

  class Profiles {
    constructor(callers) {
      this.callers = callers;
    }
    current(user) {
      return { caller: this.callers.name(user) };
    }
  }
  Inject(Callers)(Profiles, undefined, 0);

  class SiteController {
    constructor(profiles) {
      this.profiles = profiles;
    }
  }
  Inject(Profiles)(SiteController, undefined, 0);
  for (let n = 0; n < routes; n++) {
    route(SiteController, `me${n}`, [Get(`area${n}/me`), ...guards], function (request) {
      return this.profiles.current(request?.user);
    });
    if (passUser) Req()(SiteController.prototype, `me${n}`, 0);
  }
  Controller()(SiteController);

  class AppModule {}
  Module({ imports, controllers: [SiteController, ...controllers], providers: [Callers, Profiles, ...providers] })(
    AppModule,
  );
  return AppModule;
}
