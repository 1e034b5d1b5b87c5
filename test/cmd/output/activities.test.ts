import { expect, test } from "vitest";
import { Activities } from "../../../cmd/output/activities.ts";
import type { Activity } from "../../../exec/activity.ts";

test("an activity shows its bytes and rate once it has lasted a while, and until it ends", () => {
  const activities = new Activities();
  const activity: Activity = { verb: "hashing", subject: `${process.cwd()}/data/ref.fa`, bytes: 30 * 2 ** 30 };
  activities.note({ kind: "activity-started", activity }, 1000);
  for (const count of [2 ** 30, 2 ** 29]) activities.note({ kind: "activity-advanced", activity, count });
  expect(activities.lines(300, 1200)).toEqual([]);
  expect(activities.lines(300, 4000)).toEqual([
    { since: 1000, title: "hashing data/ref.fa", amount: "1.5 GiB of 30 GiB, 512 MiB/s" },
  ]);
  activities.note({ kind: "activity-ended", activity });
  expect(activities.lines(300, 5000)).toEqual([]);
});
