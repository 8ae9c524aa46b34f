import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync } from 'node:fs';
import { cp, mkdir, readdir, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { NPM_INSTALL, run } from './run.js';

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

const TOOLS = ['pnpm@10', 'publint@0.3', '@arethetypeswrong/cli@0.18', '@nestjs/cli@11', '@nestjs/schematics@11'];

const HAS_MICROMAMBA = !spawnSync('micromamba', ['--version']).error;
const CONDA_FORGE_INSTALL = ['micromamba', 'create', '--yes', '--override-channels', '--channel', 'conda-forge'];

/** A temporary folder with what the consumers share, each made once. The checkout's own build is left alone. */
export class Workspace {
  readonly root = mkdtempSync(join(tmpdir(), 'nestjs-jakarta-security-'));
  private readonly made = new Map<string, Promise<string>>();

  /** The URL of a repository whose one commit is the checkout as it stands. */
  async gitUrl(): Promise<string> {
    return `git+${pathToFileURL(await this.repository()).href}`;
  }

  async tarball(): Promise<string> {
    const folder = await this.once('tarball', async (destination) => {
      const source = await this.repository();
      await symlink(join(CHECKOUT, 'node_modules'), join(source, 'node_modules'));
      await run(source, ['npm', 'pack', '--pack-destination', destination]);
    });
    return join(folder, (await readdir(folder))[0]!);
  }

  async tool(name: 'pnpm' | 'publint' | 'attw' | 'nest'): Promise<string> {
    return join(await this.install('tools', TOOLS), name);
  }

  /** conda-forge's build where there is micromamba. Otherwise the one that a third party repackages for npm. */
  async node(major: number): Promise<string> {
    if (process.version.startsWith(`v${major}.`)) return process.execPath;
    if (!HAS_MICROMAMBA) return join(await this.install(`node-${major}`, [`node@${major}`]), 'node');
    const folder = await this.once(`node-${major}`, async (target) => {
      await run(target, [...CONDA_FORGE_INSTALL, '--prefix', join(target, 'env'), `nodejs=${major}`]);
    });
    return join(folder, 'env', 'bin', 'node');
  }

  async remove(): Promise<void> {
    await Promise.allSettled(this.made.values());
    if (!process.env.KEEP_CONSUMERS) await rm(this.root, { recursive: true, force: true });
  }

  private repository(): Promise<string> {
    return this.once('repository', async (folder) => {
      const listed = await run(CHECKOUT, ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
      const files = listed.split('\0').filter((file) => file && existsSync(join(CHECKOUT, file)));
      await Promise.all(files.map((file) => cp(join(CHECKOUT, file), join(folder, file))));
      const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
      await run(folder, ['git', 'init']);
      await run(folder, ['git', 'add', '.']);
      await run(folder, ['git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '-qm', 'Snapshot']);
    });
  }

  /** Gives the folder of the packages' commands. */
  private async install(name: string, packages: string[]): Promise<string> {
    const folder = await this.once(name, async (target) => {
      await writeFile(join(target, 'package.json'), '{}');
      await run(target, [...NPM_INSTALL, ...packages]);
    });
    return join(folder, 'node_modules', '.bin');
  }

  private once(name: string, fill: (folder: string) => Promise<void>): Promise<string> {
    const folder = join(this.root, name);
    const make = async () => {
      await mkdir(folder);
      await fill(folder);
      return folder;
    };
    if (!this.made.has(name)) this.made.set(name, make());
    return this.made.get(name)!;
  }
}
