model Screw "The ball screw with more loss"
  extends IPVA.Components.BallScrew(cm=200);
end Screw;
