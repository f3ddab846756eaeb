package fiji_rrs;

import ij.gui.ImageCanvas;
import java.awt.BasicStroke;
import java.awt.Color;
import java.awt.Font;
import java.awt.Graphics;
import java.awt.Graphics2D;
import java.awt.Rectangle;
import java.awt.RenderingHints;
import java.awt.Shape;
import java.awt.font.TextLayout;
import java.awt.geom.AffineTransform;
import java.awt.geom.Path2D;
import java.awt.geom.Point2D;
import java.awt.geom.Rectangle2D;
import java.awt.image.BufferedImage;

/** Draws on an image's canvas in widths of the screen, with a dark edge, so that it shows on any pixels. */
final class Pen implements AutoCloseable {
    private static final Color EDGE = new Color(0, 0, 0, 150);
    private static final float EDGE_WIDTH = 1.6f; // on both sides together
    private static final Font FONT = new Font(Font.SANS_SERIF, Font.BOLD, 13);

    private final Graphics2D graphics;
    private final AffineTransform toScreen = new AffineTransform();
    private final float scale;

    /** Points have whole numbers at pixel centres. */
    Pen(Graphics on, ImageCanvas canvas) {
        graphics = (Graphics2D) on.create();
        graphics.setRenderingHint(RenderingHints.KEY_ANTIALIASING, RenderingHints.VALUE_ANTIALIAS_ON);
        graphics.setRenderingHint(RenderingHints.KEY_STROKE_CONTROL, RenderingHints.VALUE_STROKE_PURE);
        Rectangle view = canvas.getSrcRect();
        toScreen.scale(canvas.getMagnification(), canvas.getMagnification());
        toScreen.translate(0.5 - view.x, 0.5 - view.y);
        scale = (float) Math.max(0.7, Math.min(1.3, Math.pow(canvas.getMagnification(), 0.3)));
    }

    static Path2D.Float path(float[] x, float[] y, int count, float shift) {
        Path2D.Float path = new Path2D.Float();
        for (int i = 0; i < count; i++) {
            if (i == 0) {
                path.moveTo(x[i] + shift, y[i] + shift);
            } else {
                path.lineTo(x[i] + shift, y[i] + shift);
            }
        }
        return path;
    }

    void edge(Shape line, float width) {
        stroke(line, EDGE, width + EDGE_WIDTH, BasicStroke.CAP_BUTT, null);
    }

    void line(Shape line, Color colour, float width, boolean dashed) {
        stroke(line, colour, width, dashed ? BasicStroke.CAP_BUTT : BasicStroke.CAP_ROUND, dashed ? new float[] {5, 4} : null);
    }

    private void stroke(Shape line, Color colour, float width, int cap, float[] dashes) {
        graphics.setColor(colour);
        graphics.setStroke(new BasicStroke(width * scale, cap, BasicStroke.JOIN_ROUND, 1, dashes, 0));
        graphics.draw(toScreen.createTransformedShape(line));
    }

    /** Stretched over a box: left, top, right and bottom. */
    void picture(BufferedImage picture, double[] box) {
        AffineTransform place = new AffineTransform(toScreen);
        place.translate(box[0], box[1]);
        place.scale((box[2] - box[0]) / picture.getWidth(), (box[3] - box[1]) / picture.getHeight());
        graphics.drawImage(picture, place, null);
    }

    /** Centred on a point. */
    void label(String text, double x, double y, Color colour) {
        Point2D at = toScreen.transform(new Point2D.Double(x, y), null);
        Shape letters = new TextLayout(text, FONT, graphics.getFontRenderContext()).getOutline(null);
        Rectangle2D box = letters.getBounds2D();
        letters = AffineTransform.getTranslateInstance(
                Math.rint(at.getX() - box.getCenterX()), Math.rint(at.getY() - box.getCenterY()))
                .createTransformedShape(letters);
        graphics.setColor(Color.BLACK);
        graphics.setStroke(new BasicStroke(3.5f, BasicStroke.CAP_ROUND, BasicStroke.JOIN_ROUND));
        graphics.draw(letters);
        graphics.setColor(colour);
        graphics.fill(letters);
    }

    @Override
    public void close() {
        graphics.dispose();
    }
}
