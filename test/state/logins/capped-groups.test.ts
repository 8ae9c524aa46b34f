import { beforeAll, describe, expect, it } from '@jest/globals';
import {
  AutoApplySession,
  CredentialValidationResult,
  inMemoryRememberMeStore,
  RememberMe,
  tokenAuthentication,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { callOf } from 'nestjs-jakarta-security/extend';
import { PROCEED, Step } from '../../pipeline/gate/setup.js';
import { Browser } from '../../support/browser.js';
import { byId, get, logIn, type Node, OwnTokens, post, restarted, Site, tryLogIn, type User } from './setup.js';

const site = new Site();
const { users } = site;
const [policy, terms] = [new Step('policy'), new Step('terms')];
const nodes: Record<string, Node> = {};

const withoutAdmin = (groups: readonly string[]) => groups.filter((group) => group !== 'admin');
const narrowing = ({ caller: { principal, source, uniqueId, groups } }) => ({
  action: 'proceed',
  caller: { principal, source, uniqueId, groups: withoutAdmin(groups) },
});

@AutoApplySession()
@RememberMe({ cookieName: 'remember', cookieSecureOnly: false })
class KioskMechanism {
  async validateRequest(request, _response, context) {
    const [name, foundName] = [request.getParameter('name'), request.getParameter('find')];
    if (foundName) {
      const { principal, groups, source, uniqueId } = (await nodes.kiosk!.callers.find({ name: foundName }))!;
      return callOf(context).logIn({ principal, groups: withoutAdmin(groups), source, uniqueId });
    }
    if (!name) return context.isProtected() ? context.responseUnauthorized() : context.doNothing();
    const { identityStoreHandler } = callOf(context).exchange.application;
    const result = await identityStoreHandler.validate(new UsernamePasswordCredential(name, 'secret'));
    return context.notifyContainerAboutLogin(result.callerPrincipal, withoutAdmin(result.callerGroups));
  }
}

/** Gives back a list of its own, as a database does. */
class CopyingTokens extends OwnTokens {
  override generateLoginToken(caller, groups, owner) {
    return super.generateLoginToken(caller, [...groups], owner);
  }
}

beforeAll(async () => {
  const features = [policy, terms];
  const revalidate = ({ name, groups }) =>
    CredentialValidationResult.valid({ caller: name, groups: withoutAdmin(groups) });
  nodes.stepped = await site.startNode('express', { features });
  nodes.own = await site.startNode('express', { features, rememberMeIdentityStore: new CopyingTokens() });
  nodes.tokens = await site.startNode('express', { features, mechanisms: [tokenAuthentication()] });
  nodes.kiosk = await site.startNode('express', { mechanisms: [KioskMechanism] });
  nodes.wary = await site.startNode('express', { rememberMeIdentityStore: inMemoryRememberMeStore({ revalidate }) });
}, 60_000);

function logInThrough(node: string, user: User, decide: Step['decide']) {
  policy.decide = decide;
  terms.decide = () => PROCEED;
  return logIn(nodes[node]!, user, true);
}

async function atKiosk(query: string) {
  const browser = new Browser(nodes.kiosk!);
  await get(browser, `/me?${query}`);
  return browser;
}

/** What the session and then the remember-me cookie give, once the account has these groups. */
async function rolesAfter(browser: Browser, user: User, groups: string[]) {
  user.groups = groups;
  for (const node of ['stepped', 'own', 'wary']) await nodes[node]!.callers.changed(byId(user));
  return [(await get(browser)).json.roles, (await get(restarted(browser))).json.roles];
}

describe('a login that was given fewer groups than its account has', () => {
  it.each<[string, (user: User) => Promise<Browser>]>([
    ['by a step', (user) => logInThrough('stepped', user, narrowing)],
    ["by a step, with the application's remember-me store", (user) => logInThrough('own', user, narrowing)],
    [
      'by a step, before another suspends it',
      async (user) => {
        [policy.decide, terms.decide] = [narrowing, ({ caller }) => (caller.remembered ? PROCEED : terms.suspension)];
        const browser = new Browser(nodes.stepped!);
        await tryLogIn(browser, user, true);
        await nodes.stepped!.callers.changed(byId(user));
        expect((await post(browser, '/auth/terms')).json.caller.roles).toEqual(['user', 'editor']);
        return browser;
      },
    ],
    [
      'by a step that names the account',
      (user) => {
        const caller = { principal: user.name, ...byId(user), groups: ['user', 'editor'] };
        return logInThrough('stepped', users.add({ groups: [] }), () => ({ action: 'proceed', caller }));
      },
    ],
    ['by a mechanism that checks a password', (user) => atKiosk(`name=${user.name}`)],
    ['by a mechanism that looks the account up', (user) => atKiosk(`find=${user.name}`)],
    [
      'by revalidate() of the remember-me store',
      async (user) => {
        const browser = restarted(await logIn(nodes.wary!, user, true));
        await get(browser);
        return browser;
      },
    ],
  ])('%s loses groups in a reload, and gains none', async (_, begin) => {
    const user = users.add({ groups: ['user', 'editor', 'admin'] });
    const browser = await begin(user);
    // Or the step would hide what a reload of the cookie gives.
    policy.decide = () => PROCEED;
    expect((await get(browser)).json.roles).toEqual(['user', 'editor']);
    expect(await rolesAfter(browser, user, ['user', 'admin', 'owner'])).toEqual([['user'], ['user']]);
    expect(await rolesAfter(browser, user, ['admin', 'owner'])).toEqual([[], []]);
  });

  it('gains none when its tokens are refreshed', async () => {
    const { name } = users.add({ groups: ['user', 'admin'] });
    [policy.decide, terms.decide] = [narrowing, () => PROCEED];
    const grant = async (form) => (await nodes.tokens!.request('/auth/token', { form })).json;
    const { refresh_token } = await grant({ grant_type: 'password', username: name, password: 'secret' });
    const { access_token } = await grant({ grant_type: 'refresh_token', refresh_token });
    const headers = { authorization: `Bearer ${access_token}` };
    expect((await nodes.tokens!.request('/me', { headers })).json.roles).toEqual(['user']);
  });
});

describe('a login that has all the groups of its account', () => {
  it.each<[string, (user: User) => Promise<Browser>]>([
    ['after a step', (user) => logInThrough('stepped', user, narrowing)],
    [
      'after a step that looks the account up',
      async (user) => {
        const { principal, groups, source, uniqueId } = (await nodes.stepped!.callers.find(byId(user)))!;
        const caller = { principal, groups, source, uniqueId };
        return logInThrough('stepped', users.add({ groups: ['guest'] }), () => ({ action: 'proceed', caller }));
      },
    ],
    ['from a mechanism', (user) => atKiosk(`name=${user.name}`)],
  ])('%s gains those that the account gains', async (_, begin) => {
    const user = users.add();
    const browser = await begin(user);
    policy.decide = () => PROCEED;
    expect(await rolesAfter(browser, user, ['owner'])).toEqual([['owner'], ['owner']]);
  });
});
