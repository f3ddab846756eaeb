package fiji_rrs;

import ij.gui.Roi;
import java.awt.Color;
import java.awt.Graphics;
import java.awt.Graphics2D;
import java.awt.Rectangle;
import java.awt.geom.AffineTransform;
import java.awt.geom.Path2D;
import java.awt.geom.Rectangle2D;
import java.awt.image.BufferedImage;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.Consumer;

/** What the editor draws, as one member of the overlay. fiji/editor/scene.py describes its layers. */
final class Sketch extends Roi {
    private static final long serialVersionUID = 1L;
    private static final int BOTTOM = 0; // the layer with all the cells, which is drawn once for each view

    private final transient Map<Integer, List<Consumer<Pen>>> layers = new ConcurrentSkipListMap<>();
    private transient BufferedImage bottom;
    private transient List<Object> bottomOf;

    Sketch() {
        super(-9, -9, 1, 1);
    }

    /** All the edges go under all the lines, and labels over both. */
    void put(Wire wire) {
        int layer = wire.integer();
        List<Consumer<Pen>> edges = new ArrayList<>();
        List<Consumer<Pen>> marks = new ArrayList<>();
        while (wire.hasMore()) {
            String kind = wire.text();
            if (kind.equals("picture")) {
                double[] box = wire.doubles();
                BufferedImage picture = Display.plane(wire).getBufferedImage();
                marks.add(pen -> pen.picture(picture, box));
                continue;
            }
            Color colour = new Color(Integer.parseUnsignedInt(wire.text(), 16), true);
            if (kind.equals("label")) {
                String text = wire.text();
                double[] at = wire.doubles();
                marks.add(pen -> pen.label(text, at[0], at[1], colour));
                continue;
            }
            float width = Float.parseFloat(wire.text());
            for (Path2D.Float line : lines(wire.doubles(), wire.doubles())) {
                Rectangle2D box = line.getBounds2D();
                if (kind.equals("line")) {
                    edges.add(pen -> whereSeen(box, () -> pen.edge(line, width)));
                }
                marks.add(pen -> whereSeen(box, () -> pen.line(line, colour, width, kind.equals("dashes"))));
            }
        }
        edges.addAll(marks);
        layers.put(layer, edges);
    }

    private void whereSeen(Rectangle2D box, Runnable drawing) {
        if (ic.getSrcRect().intersects(box.getX() - 4, box.getY() - 4, box.getWidth() + 8, box.getHeight() + 8)) {
            drawing.run();
        }
    }

    private static List<Path2D.Float> lines(double[] starts, double[] xy) {
        List<Path2D.Float> lines = new ArrayList<>();
        for (int i = 0; i + 1 < starts.length; i++) {
            int first = 2 * (int) starts[i];
            Path2D.Float line = new Path2D.Float();
            line.moveTo(xy[first], xy[first + 1]);
            for (int at = first + 2; at < 2 * starts[i + 1]; at += 2) {
                line.lineTo(xy[at], xy[at + 1]);
            }
            lines.add(line);
        }
        return lines;
    }

    @Override
    public synchronized void drawOverlay(Graphics graphics) {
        if (ic == null || layers == null) {
            return;
        }
        layers.forEach((layer, marks) -> {
            if (layer == BOTTOM) {
                drawKept(graphics, marks);
            } else {
                draw(graphics, marks);
            }
        });
    }

    /** In the pixels of the device, which on a fine screen are more than Java's. */
    private void drawKept(Graphics graphics, List<Consumer<Pen>> marks) {
        AffineTransform device = ((Graphics2D) graphics).getTransform();
        Rectangle view = new Rectangle(ic.getSrcRect());
        int wide = (int) Math.ceil(view.width * ic.getMagnification()) + 1;
        int high = (int) Math.ceil(view.height * ic.getMagnification()) + 1;
        List<Object> of = Arrays.asList(view, ic.getMagnification(), device.getScaleX(), marks);
        if (!of.equals(bottomOf)) {
            double fine = Math.max(device.getScaleX(), 1);
            bottom = new BufferedImage((int) (wide * fine), (int) (high * fine), BufferedImage.TYPE_INT_ARGB_PRE);
            Graphics2D kept = bottom.createGraphics();
            kept.scale(fine, fine);
            draw(kept, marks);
            kept.dispose();
            bottomOf = of;
        }
        graphics.drawImage(bottom, 0, 0, wide, high, null);
    }

    private void draw(Graphics graphics, List<Consumer<Pen>> marks) {
        try (Pen pen = new Pen(graphics, ic)) {
            marks.forEach(mark -> mark.accept(pen));
        }
    }
}
