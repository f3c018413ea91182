within IPVA.Systems;
model Linear "The linear benchmark: the screw turns the generator directly"
  extends Pendulum(redeclare replaceable Components.DirectDrive drive);
end Linear;
