// The page at /app. It has no form posts and no redirects: only fetch, JSON and the session cookie.
const element = (id) => document.getElementById(id);

async function call(method, path, body) {
  const json = body && { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(path, { method, ...json });
  const answer = response.status === 204 ? undefined : await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.message), { status: response.status, code: answer.code });
  return answer;
}

const timeOf = (time) =>
  time ? new Date(time).toLocaleString('en', { dateStyle: 'medium', timeStyle: 'short' }) : 'Never';

function showNewKey(created) {
  element('new-key').hidden = !created;
  element('new-key').dataset.id = created?.id ?? '';
  element('command').textContent = created ? `curl -H 'x-api-key: ${created.key}' ${location.origin}/api/me` : '';
}

function rowOf({ id, label, createdAt, lastUsedAt }) {
  const row = element('key-row').content.cloneNode(true);
  // Labels are set as text, so markup in one stays text.
  const texts = [label, timeOf(createdAt), timeOf(lastUsedAt)];
  texts.forEach((text, index) => (row.firstElementChild.cells[index].textContent = text));
  row.querySelector('button').addEventListener('click', () =>
    attempt(async () => {
      await call('DELETE', `/api/keys/${encodeURIComponent(id)}`);
      if (element('new-key').dataset.id === id) showNewKey(undefined);
      await listKeys();
    }),
  );
  return row;
}

function showKeys(keys) {
  element('keys').replaceChildren(...keys.map(rowOf));
  element('key-table').hidden = keys.length === 0;
  element('no-keys').hidden = keys.length > 0;
}

async function listKeys() {
  showKeys(await call('GET', '/api/keys'));
}

async function showCaller(caller) {
  element('signed-out').hidden = Boolean(caller);
  element('signed-in').hidden = !caller;
  element('caller').textContent = caller ? `${caller.name} (roles: ${caller.roles.join(', ') || 'none'})` : '';
  showNewKey(undefined);
  showKeys([]);
  if (caller) await listKeys();
}

async function attempt(work) {
  element('problem').hidden = true;
  try {
    await work();
  } catch (error) {
    const isWrong = error.code === 'INVALID_CREDENTIALS';
    if (error.status === 401 && !isWrong) return showCaller(undefined);
    element('problem').textContent = isWrong ? 'Wrong name or password.' : error.message;
    element('problem').hidden = false;
  }
}

function onSubmit(id, work) {
  const form = element(id);
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void attempt(async () => {
      await work(Object.fromEntries(new FormData(form)));
      form.reset();
    });
  });
}

onSubmit('login', async (fields) => showCaller((await call('POST', '/auth/login', fields)).caller));
onSubmit('logout', async () => showCaller(await call('POST', '/auth/logout')));
onSubmit('create', async (fields) => {
  showNewKey(await call('POST', '/api/keys', fields));
  await listKeys();
});
await attempt(async () => showCaller((await call('GET', '/auth/me')).caller));
