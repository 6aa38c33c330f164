package dev.latchkey.simulation;

import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Random;
import java.util.Set;

/** A cache's settings, and the calls that are made on it in any order. */
record Scenario(Set<Setting> settings, List<Part> parts) {
  /** The keys whose loaders may need another. Bulk calls ask for both. */
  static final List<Integer> KEYS = List.of(0, 1);

  /** The keys that those loaders need. */
  static final List<Integer> LEAVES = List.of(8, 9);

  static final List<Integer> ALL_KEYS = List.of(0, 1, 8, 9);

  /** One actor's call. Its number stays the same while the scenario shrinks. */
  record Part(int number, Action action, int key) {
    @Override
    public String toString() {
      return "#" + number + " " + action + "(" + key + ")";
    }
  }

  /** Most calls are on one key, and half of them load, since faults lie where those meet. */
  static Scenario random(Random random, Set<Setting> settings, int size) {
    List<Action> loading = Action.thatLoad();
    List<Part> parts = new ArrayList<>();
    while (parts.size() < size) {
      Action action =
          random.nextInt(3) == 0
              ? loading.get(random.nextInt(loading.size()))
              : List.of(Action.values()).get(random.nextInt(Action.values().length));
      int key = random.nextInt(3) > 0 ? 0 : ALL_KEYS.get(random.nextInt(ALL_KEYS.size()));
      if (isFair(settings, action, key)) {
        parts.add(new Part(parts.size() + 1, action, key));
      }
    }
    return new Scenario(settings, parts);
  }

  /**
   * A user's one thread is a limit of the user's. The cache gets past it for a load that the thread
   * asks for, but cannot see what a stored future or the holder of a lock is waiting for.
   */
  private static boolean isFair(Set<Setting> settings, Action action, int key) {
    return !settings.contains(Setting.ONE_THREAD_EXECUTOR)
        || !LEAVES.contains(key)
        || !action.hidesAWait();
  }

  boolean has(Setting setting) {
    return settings.contains(setting);
  }

  /** Returns the scenarios with one call or one setting less. */
  List<Scenario> smaller() {
    List<Scenario> all = new ArrayList<>();
    for (Part part : parts) {
      all.add(new Scenario(settings, parts.stream().filter(each -> !each.equals(part)).toList()));
    }
    for (Setting setting : settings) {
      Set<Setting> fewer = EnumSet.copyOf(settings);
      fewer.remove(setting);
      all.add(new Scenario(fewer, parts));
    }
    return all;
  }

  @Override
  public String toString() {
    return parts + " with " + settings;
  }
}
