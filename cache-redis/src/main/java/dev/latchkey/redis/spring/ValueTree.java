package dev.latchkey.redis.spring;

import java.net.URL;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Calendar;
import java.util.Comparator;
import java.util.Date;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;

/**
 * All that a value holds, as {@link ValueReader} found it. Trees are compared in place of values,
 * since many of those have no {@code equals}, and an entity's looks only at its id.
 */
final class ValueTree {
  enum Kind {
    /** Null, or a value of the JDK's that is compared whole. */
    LEAF,
    /** Has a fixed list of parts: an object's fields, an array, an entry or an optional. */
    OBJECT,
    SEQUENCE,
    SET,
    MAP
  }

  /**
   * The general-purpose lists, sets and maps, and their read-only forms. A caller who is given one
   * cannot count on which it is, so they may stand in for each other.
   */
  private static final Pattern PLAIN =
      Pattern.compile(
          "java\\.util\\.(ArrayList(\\$SubList)?|(Linked)?Hash(Set|Map)|Arrays\\$ArrayList|ImmutableCollections\\$.*"
              + "|Collections\\$(Unmodifiable|Empty|Singleton)(RandomAccess)?(Collection|List|Set|Map))"
              + "|kotlin\\.collections\\.Empty(List|Set|Map)");

  /** They have no {@code equals}, or one that would ask a name server. */
  private static final Set<Class<?>> TOLD_BY_TEXT =
      Set.of(
          AtomicBoolean.class,
          AtomicInteger.class,
          AtomicLong.class,
          StringBuffer.class,
          StringBuilder.class,
          URL.class);

  /** How its owner reaches it, such as {@code .name} or {@code []}. */
  private final String step;

  private final Kind kind;
  private final Class<?> type;

  /** A leaf's value, or what a sorted container is sorted by. */
  private final @Nullable Object content;

  private final boolean ordered;
  private final List<ValueTree> parts;
  private final long digest;

  ValueTree(
      String step,
      Kind kind,
      Class<?> type,
      @Nullable Object content,
      boolean ordered,
      List<ValueTree> parts) {
    this.step = step;
    this.kind = kind;
    this.type = type;
    this.content = content;
    this.ordered = ordered;
    this.parts = parts;
    this.digest = digestOfParts();
  }

  /**
   * Returns a hash of the names, classes and values of all parts, which is the same in every JVM.
   * It is stored in Redis, so a change to it has all values loaded anew.
   */
  int digest() {
    return Long.hashCode(digest);
  }

  private long digestOfParts() {
    boolean container = kind != Kind.LEAF && kind != Kind.OBJECT;
    String name = container || type.isHidden() ? kind.name() : type.getName();
    long sum = kind == Kind.LEAF ? digestOfLeaf() : 0;
    for (ValueTree part : parts) {
      sum = kind == Kind.SET || kind == Kind.MAP ? sum + part.digest : mix(sum) + part.digest;
    }
    return mix(mix(mix(step.hashCode()) + name.hashCode()) + sum);
  }

  @SuppressWarnings("JavaUtilDate") // The application's choice.
  private long digestOfLeaf() {
    if (content == null || type.isHidden()) {
      return 0;
    } else if (content instanceof Enum<?> constant) {
      return constant.name().hashCode();
    } else if (content instanceof Date date) {
      return date.getTime();
    } else if (content instanceof Calendar calendar) {
      return calendar.getTimeInMillis();
    } else if (type.isArray() || ClassUtils.isPrimitiveWrapper(type)) {
      return Arrays.deepHashCode(new Object[] {content});
    }
    return content.toString().hashCode();
  }

  private static long mix(long bits) {
    long spread = (bits + 1) * 0x9E3779B97F4A7C15L;
    return spread ^ spread >>> 29;
  }

  /** Returns the path to the first part that differs in the copy and how it does, or null. */
  @Nullable String differenceFrom(ValueTree copy) {
    String difference = differenceWithin(copy);
    return difference == null ? null : step + difference;
  }

  private @Nullable String differenceWithin(ValueTree copy) {
    if (kind != copy.kind || (type != copy.type && !(isPlain() && copy.isPlain()))) {
      return " is " + describe() + " and comes back as " + copy.describe();
    }
    if (kind == Kind.LEAF) {
      return isSameLeaf(copy) ? null : " comes back with another value";
    }
    if (!Objects.equals(content, copy.content)) {
      return " comes back with another comparator";
    }
    if (parts.size() != copy.parts.size()) {
      return " comes back with another size";
    }
    String difference = firstDifference(parts, copy.parts);
    if (difference != null && (kind == Kind.SET || kind == Kind.MAP)) {
      String inAnyOrder = firstDifference(byDigest(parts), byDigest(copy.parts));
      if (inAnyOrder == null) {
        return ordered ? " comes back in another order" : null;
      }
    }
    return difference;
  }

  private static @Nullable String firstDifference(List<ValueTree> parts, List<ValueTree> copies) {
    for (int i = 0; i < parts.size(); i++) {
      String difference = parts.get(i).differenceFrom(copies.get(i));
      if (difference != null) {
        return difference;
      }
    }
    return null;
  }

  private static List<ValueTree> byDigest(List<ValueTree> parts) {
    List<ValueTree> sorted = new ArrayList<>(parts);
    sorted.sort(Comparator.comparingLong(part -> part.digest));
    return sorted;
  }

  private boolean isPlain() {
    return PLAIN.matcher(type.getName()).matches();
  }

  /**
   * Either {@code equals} or the text may leave something out, such as a time's offset, so both
   * must agree. The text alone counts only for the types of which it is known to tell all.
   */
  private boolean isSameLeaf(ValueTree copy) {
    if (content == null || type.isArray() || content instanceof Calendar) {
      return Objects.deepEquals(content, copy.content);
    }
    if (!String.valueOf(content).equals(String.valueOf(copy.content))) {
      return false;
    }
    if (content instanceof Pattern pattern && copy.content instanceof Pattern other) {
      return pattern.flags() == other.flags();
    }
    return TOLD_BY_TEXT.contains(type) || content.equals(copy.content);
  }

  private String describe() {
    return type == Void.class ? "null" : "a " + type.getTypeName();
  }
}
