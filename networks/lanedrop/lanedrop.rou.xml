<routes>
    <!-- With SUMO's default lane changing, IDM drivers refuse most gaps, and a merge jams the
         nearest lane while the next one flows freely. These accept half the gap and make room at
         once, so the lanes break down together. -->
    <vTypeDistribution id="traffic">
        <vType id="car" vClass="passenger" probability="0.9" length="5" speedDev="0.05"
               carFollowModel="IDM" accel="1" decel="1.5" tau="1.2" minGap="2"
               lcAssertive="2" lcCooperativeHelpTime="0"/>
        <vType id="truck" vClass="truck" probability="0.1" length="12" maxSpeed="25" speedDev="0.05"
               carFollowModel="IDM" accel="0.7" decel="1.5" tau="1.5" minGap="2.5"
               lcAssertive="2" lcCooperativeHelpTime="0"/>
    </vTypeDistribution>

    <route id="through" edges="entry upstream downstream"/>

    <!-- Poisson arrivals. A rate of exp(1) is one vehicle a second, 3,600 veh/h. -->
    <flow id="main1" route="through" type="traffic" begin="0" end="200" period="exp(0.6)"
          departLane="free" departSpeed="avg"/>
    <flow id="main2" route="through" type="traffic" begin="200" end="350" period="exp(0.85)"
          departLane="free" departSpeed="avg"/>
    <flow id="main3" route="through" type="traffic" begin="350" end="650" period="exp(1.45)"
          departLane="free" departSpeed="avg"/>
    <flow id="main4" route="through" type="traffic" begin="650" end="1300" period="exp(0.6)"
          departLane="free" departSpeed="avg"/>
</routes>
