package dev.latchkey.redis;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.MonthDay;
import java.time.OffsetDateTime;
import java.time.OffsetTime;
import java.time.Period;
import java.time.Year;
import java.time.YearMonth;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;

/**
 * The {@code java.time} keys: a letter and the value's own numbers. Their texts would be simpler,
 * but not all of those parse back, such as that of a {@link YearMonth} after 9999.
 */
final class TimeKeys {
  private TimeKeys() {}

  /** Writes the key and returns true, if it is of one of these types. */
  static boolean put(ByteBuffer out, Object key) throws FormatException {
    if (key instanceof Instant instant) {
      kind(out, 'i').putLong(instant.getEpochSecond()).putInt(instant.getNano());
    } else if (key instanceof Duration duration) {
      putDuration(kind(out, 'u'), duration);
    } else if (key instanceof Period period) {
      putPeriod(kind(out, 'p'), period);
    } else if (key instanceof LocalDate date) {
      kind(out, 'd').putLong(date.toEpochDay());
    } else if (key instanceof LocalTime time) {
      kind(out, 't').putLong(time.toNanoOfDay());
    } else if (key instanceof LocalDateTime local) {
      putLocal(kind(out, 'l'), local);
    } else if (key instanceof OffsetTime time) {
      putOffset(kind(out, 'f').putLong(time.toLocalTime().toNanoOfDay()), time.getOffset());
    } else if (key instanceof OffsetDateTime time) {
      putOffset(putLocal(kind(out, 'o'), time.toLocalDateTime()), time.getOffset());
    } else if (key instanceof ZonedDateTime time) {
      putOffset(putLocal(kind(out, 'z'), time.toLocalDateTime()), time.getOffset());
      Fields.putText(out, time.getZone().getId());
    } else if (key instanceof Year year) {
      kind(out, 'y').putInt(year.getValue());
    } else if (key instanceof YearMonth month) {
      kind(out, 'm').putInt(month.getYear()).putInt(month.getMonthValue());
    } else if (key instanceof MonthDay day) {
      kind(out, 'a').putInt(day.getMonthValue()).putInt(day.getDayOfMonth());
    } else if (key instanceof ZoneId zone) {
      Fields.putText(kind(out, 'r'), zone.getId());
    } else {
      return false;
    }
    return true;
  }

  static Object get(ByteBuffer in) throws FormatException {
    byte kind = in.get();
    return switch (kind) {
      case 'i' -> Instant.ofEpochSecond(in.getLong(), in.getInt());
      case 'u' -> Duration.ofSeconds(in.getLong(), in.getInt());
      case 'p' -> Period.of(in.getInt(), in.getInt(), in.getInt());
      case 'd' -> LocalDate.ofEpochDay(in.getLong());
      case 't' -> getTime(in);
      case 'l' -> getLocal(in);
      case 'f' -> OffsetTime.of(getTime(in), getOffset(in));
      case 'o' -> OffsetDateTime.of(getLocal(in), getOffset(in));
      case 'z' -> ZonedDateTime.ofStrict(getLocal(in), getOffset(in), getZone(in));
      case 'y' -> Year.of(in.getInt());
      case 'm' -> YearMonth.of(in.getInt(), in.getInt());
      case 'a' -> MonthDay.of(in.getInt(), in.getInt());
      case 'r' -> getZone(in);
      default -> throw new FormatException("a key is a time of unknown type " + kind);
    };
  }

  private static ByteBuffer kind(ByteBuffer out, char letter) {
    return out.put((byte) letter);
  }

  private static void putDuration(ByteBuffer out, Duration duration) {
    out.putLong(duration.getSeconds()).putInt(duration.getNano());
  }

  private static void putPeriod(ByteBuffer out, Period period) {
    out.putInt(period.getYears()).putInt(period.getMonths()).putInt(period.getDays());
  }

  private static ByteBuffer putLocal(ByteBuffer out, LocalDateTime local) {
    return out.putLong(local.toLocalDate().toEpochDay()).putLong(local.toLocalTime().toNanoOfDay());
  }

  private static void putOffset(ByteBuffer out, ZoneOffset offset) {
    out.putInt(offset.getTotalSeconds());
  }

  private static LocalTime getTime(ByteBuffer in) {
    return LocalTime.ofNanoOfDay(in.getLong());
  }

  private static LocalDateTime getLocal(ByteBuffer in) {
    return LocalDateTime.of(LocalDate.ofEpochDay(in.getLong()), getTime(in));
  }

  private static ZoneOffset getOffset(ByteBuffer in) {
    return ZoneOffset.ofTotalSeconds(in.getInt());
  }

  private static ZoneId getZone(ByteBuffer in) throws FormatException {
    return ZoneId.of(Fields.getText(in));
  }
}
