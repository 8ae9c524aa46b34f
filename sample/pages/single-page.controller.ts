import { Controller, Get, Header } from '@nestjs/common';
import { html } from '../html/html.js';
import { layout } from '../html/layout.js';

const SIGN_IN = html`<section id="signed-out" class="card narrow" hidden>
  <form id="login" class="fields" method="post">
    <label for="name">Name</label>
    <input id="name" name="username" autocomplete="username" autocapitalize="none" spellcheck="false" required />
    <label for="password">Password</label>
    <input id="password" name="password" type="password" autocomplete="current-password" required />
    <button>Sign in</button>
  </form>
  <p class="divider">Try <code>member</code> with <code>member-demo</code></p>
</section>`;

const KEYS = html`<div id="signed-in" hidden>
  <form id="logout" class="card spread">
    <span>Signed in as <strong id="caller"></strong></span>
    <button class="quiet">Sign out</button>
  </form>
  <form id="create" class="card fields">
    <label for="label">Label of a new key</label>
    <input id="label" name="label" maxlength="200" placeholder="Nightly report" required />
    <button>Create key</button>
  </form>
  <section id="new-key" class="card" role="status" hidden>
    <h2>Your new key</h2>
    <p>Copy it now. Only its hash is kept, so it cannot be shown again.</p>
    <pre><code id="command"></code></pre>
  </section>
  <section class="card keys">
    <h2>Your keys</h2>
    <p id="no-keys">You have no keys.</p>
    <table id="key-table">
      <thead>
        <tr>
          <th>Label</th>
          <th>Created</th>
          <th>Last used</th>
          <td></td>
        </tr>
      </thead>
      <tbody id="keys"></tbody>
    </table>
    <template id="key-row">
      <tr>
        <th scope="row"></th>
        <td></td>
        <td></td>
        <td><button class="quiet danger">Revoke</button></td>
      </tr>
    </template>
  </section>
</div>`;

/** The same document for everyone. public/single-page.js asks /auth/me who is there. */
@Controller('app')
export class SinglePageController {
  @Get()
  @Header('Cache-Control', 'no-store')
  page(): string {
    const body = html`<h1>API keys</h1>
      <p class="lead">A single-page view. It signs in with JSON, and never leaves this page.</p>
      <p id="problem" class="notice error" role="alert" hidden></p>
      ${SIGN_IN} ${KEYS}
      <script type="module" src="/assets/single-page.js"></script>`;
    return layout({ title: 'API keys', withoutSignIn: true, body }, undefined);
  }
}
