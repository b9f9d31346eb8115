// The one registry of the work that runs whole on a worker. Each job loads on first use, so workers start sooner.
export const JOBS = {
  copy: async () => (await import("./extract/write/job.ts")).copyJob,
  hash: async () => (await import("./query/find/hash_job.ts")).hashJob,
  hashStep: async () => (await import("./session/side_hashes.ts")).hashStep,
  countCompressed: async () => (await import("./query/search/compressed.ts")).countCompressed,
  scan: async () => (await import("./query/scan/job.ts")).scanJob,
  search: async () => (await import("./query/search/job.ts")).searchJob,
  describeFile: async () => (await import("./query/browser/file.ts")).describeFile,
  find: async () => (await import("./query/browser/file.ts")).find,
  fileRows: async () => (await import("./query/browser/file_rows.ts")).fileRows,
  fileVersion: async () => (await import("./query/browser/version.ts")).fileVersion,
  hitContext: async () => (await import("./query/browser/hit_context.ts")).hitContext,
  listFolder: async () => (await import("./query/browser/folder.ts")).listFolder,
  ownerAt: async () => (await import("./query/browser/ownership.ts")).ownerAt,
  describePage: async () => (await import("./query/browser/page.ts")).describePage,
  nextWindow: async () => (await import("./query/browser/scan.ts")).nextWindow,
  scanForContent: async () => (await import("./query/browser/scan.ts")).scanForContent,
} as const;

export type JobName = keyof typeof JOBS;
type JobOf<Name extends JobName> = Awaited<ReturnType<typeof JOBS[Name]>>;
export type JobInput<Name extends JobName> = Parameters<JobOf<Name>>[1];
export type JobOutput<Name extends JobName> = ReturnType<JobOf<Name>>;
