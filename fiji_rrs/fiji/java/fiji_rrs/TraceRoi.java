package fiji_rrs;

import ij.gui.PolygonRoi;
import ij.gui.Roi;
import ij.process.FloatPolygon;
import java.awt.Color;
import java.awt.Graphics;
import java.awt.Rectangle;
import java.awt.geom.Path2D;
import java.awt.geom.Rectangle2D;

/** A neurite or soma that shows on bright pixels too, and a soma with its number. It measures as a plain ROI does. */
final class TraceRoi extends PolygonRoi {
    private static final long serialVersionUID = 1L;
    private static final String SOMA = "soma-";
    private static final float WIDTH = 1.4f;

    private TraceRoi(Roi plain) {
        super(plain.getFloatPolygon(), plain.getType());
        setName(plain.getName());
        setPosition(plain.getPosition());
        setStrokeColor(plain.getStrokeColor());
        if (plain.getProperties() != null) {
            setProperties(plain.getProperties());
        }
    }

    static Roi of(Roi roi) {
        return roi.getType() == Roi.POLYGON || roi.getType() == Roi.POLYLINE ? new TraceRoi(roi) : roi;
    }

    @Override
    public void drawOverlay(Graphics graphics) {
        if (ic == null || getStrokeWidth() > 1 || getFillColor() != null || getStrokeColor() == null) {
            super.drawOverlay(graphics); // as the user has styled it
            return;
        }
        Rectangle bounds = getBounds();
        bounds.grow(8, 8);
        if (!ic.getSrcRect().intersects(bounds)) {
            return;
        }
        FloatPolygon points = getFloatPolygon();
        Path2D.Float path = Pen.path(points.xpoints, points.ypoints, points.npoints, isArea() ? -0.5f : 0);
        if (isArea()) {
            path.closePath();
        }
        try (Pen pen = new Pen(graphics, ic)) {
            pen.edge(path, WIDTH);
            pen.line(path, getStrokeColor(), WIDTH, false);
            if (isArea() && getName() != null && getName().startsWith(SOMA)) {
                Rectangle2D box = path.getBounds2D();
                pen.label(getName().split("-", -1)[1], box.getCenterX(), box.getCenterY(), Color.WHITE);
            }
        }
    }
}
