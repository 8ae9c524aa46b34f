/** An account at the demonstration provider. */
interface DemoPerson {
  readonly subject: string;
  readonly name: string;
  readonly password: string;
  readonly fullName: string;
  readonly groups: readonly string[];
}

/** This `admin` shares only a name with the database's, and gets neither its groups nor its sessions. */
export const DEMO_PEOPLE: readonly DemoPerson[] = [
  { subject: 'u-1001', name: 'employee', password: 'employee-sso', fullName: 'Demo Employee', groups: ['member'] },
  { subject: 'u-1002', name: 'admin', password: 'admin-sso', fullName: 'Demo Namesake', groups: ['member'] },
];
