package fiji_rrs;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Iterator;

/** A message is a list of parts: UTF-8 text, or little-endian arrays. An instance reads one in order. */
final class Wire {
    private final Iterator<byte[]> parts;

    Wire(byte[][] message) {
        parts = Arrays.asList(message).iterator();
    }

    boolean hasMore() {
        return parts.hasNext();
    }

    byte[] bytes() {
        return parts.next();
    }

    String text() {
        return text(bytes());
    }

    int integer() {
        return Integer.parseInt(text());
    }

    double[] doubles() {
        ByteBuffer buffer = wrap(bytes());
        double[] values = new double[buffer.capacity() / Double.BYTES];
        buffer.asDoubleBuffer().get(values);
        return values;
    }

    static String text(byte[] part) {
        return new String(part, StandardCharsets.UTF_8);
    }

    static ByteBuffer wrap(byte[] bytes) {
        return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }

    static byte[][] message(Object... values) {
        return Arrays.stream(values).map(Wire::part).toArray(byte[][]::new);
    }

    private static byte[] part(Object value) {
        if (value instanceof byte[]) {
            return (byte[]) value;
        }
        if (value instanceof short[]) {
            ByteBuffer buffer = wrap(new byte[Math.multiplyExact(((short[]) value).length, Short.BYTES)]);
            buffer.asShortBuffer().put((short[]) value);
            return buffer.array();
        }
        if (value instanceof int[]) {
            ByteBuffer buffer = wrap(new byte[Math.multiplyExact(((int[]) value).length, Integer.BYTES)]);
            buffer.asIntBuffer().put((int[]) value);
            return buffer.array();
        }
        if (value instanceof float[]) {
            ByteBuffer buffer = wrap(new byte[Math.multiplyExact(((float[]) value).length, Float.BYTES)]);
            buffer.asFloatBuffer().put((float[]) value);
            return buffer.array();
        }
        return (value == null ? "" : value.toString()).getBytes(StandardCharsets.UTF_8);
    }
}
